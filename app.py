from hth_app.web.ui.shell import page
from hth_app.web.views import explore

with page("Explore", finds_beta=True) as analysis:
    explore.show(analysis)
