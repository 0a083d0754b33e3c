from hth_app.web.ui.shell import page
from hth_app.web.views import learn

with page("Learn"):
    learn.show()
