from hth_app.web.ui.shell import page
from hth_app.web.views import evidence

with page("Evidence") as analysis:
    evidence.show(analysis)
