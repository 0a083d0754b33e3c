from hth_app.ui.shell import page
from hth_app.views import learn

with page("Learn"):
    learn.show()
