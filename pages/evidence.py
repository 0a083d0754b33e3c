from hth_app.ui.shell import page
from hth_app.views import evidence

with page("Evidence") as analysis:
    evidence.show(analysis)
