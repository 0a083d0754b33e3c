from hth_app.ui.shell import page
from hth_app.views import recording

with page("Recording") as analysis:
    recording.show(analysis)
