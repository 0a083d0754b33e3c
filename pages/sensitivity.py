from hth_app.web.ui.shell import page
from hth_app.web.views import sensitivity

with page("Sensitivity") as analysis:
    sensitivity.show(analysis)
