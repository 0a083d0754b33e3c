from hth_app.web.ui.shell import page_without_recording
from hth_app.web.views import learn

with page_without_recording("Learn"):
    learn.show()
