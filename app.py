from hth_app.web.ui.shell import page
from hth_app.web.views import explore

with page("Explore") as analysis:
    explore.show(analysis)
