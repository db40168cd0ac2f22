import threading

from nonlin.outputs.backlog import MAX_BULK_BYTES, Backlog, WriterThread
from support.programs import wait_for
from support.results import alert, hop, labels


def test_bulk_never_pushes_out_a_small_item():
    backlog = Backlog()
    for n in range(5):
        backlog.add(f"bulk {n}", MAX_BULK_BYTES // 2)
        backlog.add(f"small {n}")
    assert backlog.items() == ["small 0", "small 1", "small 2", "bulk 3", "small 3", "bulk 4", "small 4"]
    assert backlog.dropped == 3


def test_a_stuck_writer_loses_old_windows_but_no_alert_and_says_so_once():
    written, notices, entered, free = [], [], threading.Event(), threading.Event()

    def write(results):
        entered.set()
        free.wait()
        written.extend(results)

    thread = WriterThread("the file", write, lambda: written.append("finished"), notices.append)
    thread.publish(alert(0))
    assert entered.wait(60)
    thread.publish(alert(1, state="cleared"))
    wide = hop(2, labels(256))
    for _ in range(1000):
        thread.publish(wide)
    thread.close()
    assert ["cannot keep up" in notices[0].text, "did not finish" in notices[1].text, len(notices)] == [
        1,
        1,
        2,
    ]
    free.set()
    wait_for(lambda: written and isinstance(written[-1], str))
    assert written[:2] == [alert(0), alert(1, state="cleared")]
    assert 50 < len(written) < 200


def test_a_writer_that_raises_is_reported_and_called_again():
    written, notices = [], []
    thread = WriterThread(
        "the file", lambda results: written.extend(1 / r.t for r in results), list, notices.append
    )
    thread.publish(alert(0))
    assert "ZeroDivisionError" in wait_for(lambda: notices)[0].text
    thread.publish(alert(2))
    assert wait_for(lambda: written) == [0.5]
    thread.close()
