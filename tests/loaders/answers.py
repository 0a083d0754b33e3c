"""Following a source's questions, as a user who tries every choice would."""

from data_loaders import Question, load
from hth_core import InputError
from tests.loaders.writers import plain


def readings(source, depth=3, **options):
    """Every recording that the offered answers lead to."""
    try:
        yield load(source, **options)
    except Question as question:
        for choice in question.choices if depth else ():
            yield from readings(source, depth - 1, **options | {question.option: choice})
    except InputError:
        return


def first_choices(source, **options):
    """The recording that taking each question's first choice leads to, and the options that were asked."""
    asked = []
    while True:
        try:
            return load(source, **options), asked
        except Question as question:
            assert question.choices and question.option not in asked, question
            asked.append(question.option)
            options[question.option] = question.choices[0]


def unlabelled(trains):
    """The trains whatever their labels and order, to the nanosecond."""
    return sorted([round(time, 9) for time in times] for times in plain(trains).values())


def within_trials(recording, label):
    train = recording.trains[label]
    return [(train[(train >= a) & (train <= b)] - a).round(9).tolist() for a, b in recording.segments]
