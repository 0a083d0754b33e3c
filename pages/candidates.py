from hth_app.web.ui.shell import page
from hth_app.web.views import candidates

with page("Candidates") as analysis:
    candidates.show(analysis)
