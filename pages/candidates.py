from hth_app.ui.shell import page
from hth_app.views import candidates

with page("Candidates") as analysis:
    candidates.show(analysis)
