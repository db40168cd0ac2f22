from hypothesis import given
from hypothesis import strategies as st

from nonlin.stream.labels import matching_labels, usable_labels


def test_missing_and_repeated_labels_get_names():
    labels = ["EEG O1..", "", "o1", "O1_2", "Cz\x1b\n", "EEG 001"]
    assert usable_labels(labels) == ("O1", "Ch2", "o1_3", "O1_2", "Cz", "EEG 001")


def test_a_channel_can_be_named_by_its_number():
    assert matching_labels("2", ["EEG 001", "EEG 002"]) == matching_labels("2", ["Ch1", "Ch2"]) == [1]


@given(st.lists(st.sampled_from(["", "O1", "o1.", "O1_2", "Ch2", "T3", "T7"]) | st.text(max_size=8)))
def test_every_usable_label_is_printable_and_names_its_own_channel(labels):
    usable = usable_labels(labels)
    assert all(label and label.isprintable() for label in usable)
    assert [matching_labels(label, usable) for label in usable] == [[i] for i in range(len(labels))]
