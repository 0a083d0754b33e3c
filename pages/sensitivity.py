from hth_app.ui.shell import page
from hth_app.views import sensitivity

with page("Sensitivity") as analysis:
    sensitivity.show(analysis)
