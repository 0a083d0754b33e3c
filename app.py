from hth_app.ui.shell import page
from hth_app.views import explore

with page("Explore") as analysis:
    explore.show(analysis)
