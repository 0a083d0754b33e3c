from hth_app.web.ui.shell import page
from hth_app.web.views import model

with page("Model") as analysis:
    model.show(analysis)
