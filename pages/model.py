from hth_app.ui.shell import page
from hth_app.views import model

with page("Model") as analysis:
    model.show(analysis)
