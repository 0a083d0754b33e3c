from hth_app.web.ui.shell import page
from hth_app.web.views import recording

with page("Recording") as analysis:
    recording.show(analysis)
