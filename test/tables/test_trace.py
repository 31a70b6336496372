import numpy as np
import pytest

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.trace import read_trace

LOST = np.nan

# Each is five packets, 0.1 s apart where it has a time, of which the third is lost.
LOGS = {
    "empty cell": "time (s),delay (ms)\n0,20\n0.1,30\n0.2,\n0.3,25\n0.4,20.5\n",
    "a word": "latency_ms\n20\n30\nlost\n25\n20.5\n",
    "minus one": "RTT [ms]\n20\n30\n-1\n25\n20.5\n",
    "one column, decimal commas": "delay (ms)\n20\n30\nnan\n25\n20,5\n",
    "hole in the times": "time,delay_s\n0,0.02\n0.1,0.03\n0.3,0.025\n0.4,0.0205\n",
    "out of order": "tx_time,delay_ms\n0.1,30\n0,20\n0.4,20.5\n0.3,25\n",
    "sequence numbers": "seq,time,delay_ms\n7,0,20\n8,0.1,30\n10,0.3,25\n11,0.4,20.5\n",
    "counter that wraps": "msgCnt,delay_ms\n126,20\n127,30\n1,25\n2,20.5\n",
    "duplicate": "seq,delay_ms\n1,20\n2,30\n2,90\n5,20.5\n4,25\n",
    "flag": "time,delay_ms,received\n0,20,1\n0.1,30,1\n0.2,0,0\n0.3,25,1\n0.4,20.5,1\n",
    "flag of loss": "delay_ms,lost\n20,no\n30,no\n0,yes\n25,no\n20.5,no\n",
    "bare names": "time,sent,received\n"
    "0,0,0.02\n0.1,0.1,0.13\n0.2,0.2,\n0.3,0.3,0.325\n0.4,0.4,0.4205",
    "both times": "rx_time (ms),tx_time (ms)\n20,0\n130,100\n,200\n325,300\n420.5,400\n",
    "reception time and delay": "rx_time,delay_ms\n0.02,20\n0.13,30\n0.325,25\n0.4205,20.5\n",
    "unix times, spaces": "pub_time(ms) sub_time(ms) delay(ms) velocity(m/s) cell(db)\n"
    + "".join(
        f"{1700000000000 + sent} {1700000000000 + sent + delay} {delay} 3.5 5C42 \n"
        for sent, delay in [(0, 20), (100, 30), (300, 25), (400, 20.5)]
    ),
}


@pytest.mark.parametrize("form", LOGS)
def test_forms_of_a_log_with_delays(write, form):
    trace = read_trace(write(LOGS[form]))
    np.testing.assert_allclose(trace.delays, [0.02, 0.03, LOST, 0.025, 0.0205])
    assert trace.interval == (0.1 if "time" in LOGS[form] else None)
    assert trace.has_delays


def test_a_late_send_is_not_a_loss(write):
    trace = read_trace(write("time (ms),delay (ms)\n0,1\n55,1\n141,1\n196,1\n251,1\n"))
    assert (trace.interval, len(trace.delays)) == (0.055, 5)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("delay\n20\n10\n", None),
        ("20\n10\n", None),
        ("0,20\n1,10\n", None),
        ("a,b\n1,20\n2,10", "b"),
    ],
)
def test_the_unit_of_a_delay_is_never_guessed(write, text, column):
    with pytest.raises(InputError, match="set `unit` to s, ms"):
        read_trace(write(text), column=column)
    assert read_trace(write(text), unit="ms", column=column).delays.tolist() == [0.02, 0.01]


def test_reception_times_with_a_bunch(write):
    clocks = ["39.79", "39.88", "39.99", "40.19", "40.19", "40.29", "40.59", "40.69", "40.79"]
    trace = read_trace(write("lat,long,timediff\n" + "".join(f"4,-7,0:03:{c}\n" for c in clocks)))
    np.testing.assert_equal(trace.delays, [0, 0, 0, 0, 0, 0, LOST, LOST, 0, 0, 0])
    assert (trace.interval, trace.has_delays) == (0.1, False)


@pytest.mark.parametrize("period", [0.1, 0.05, 1 / 30])
@pytest.mark.parametrize("loss", [0, 0.1, 0.4, 0.7])
def test_reception_times_give_back_the_losses(write, period, loss):
    draw = np.random.default_rng(3)
    arrived = draw.random(600) >= loss
    arrived[[0, -1]] = True
    times = (np.arange(600) + draw.uniform(0, 0.05, 600))[arrived] * period
    trace = read_trace(write("reception time (s)\n" + "\n".join(map(str, times))))
    assert trace.interval == pytest.approx(period, rel=1e-3)
    assert np.array_equal(~np.isnan(trace.delays), arrived)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,speed (m/s)\n0,1\n1,2\n", "no column is named as a delay"),
        ("time,quality\n0,1\n1,2\n", "set `column`"),
        ("uplink delay (ms),downlink delay (ms)\n1,2\n3,4\n", "several columns"),
        ("time,delay (ms)\n0,5\n1,-3\n", "line 3.*negative delay"),
        ("delay (ms)\n5\n6\nslow\n", "line 4.*not a number"),
        ("tx_time,rx_time\n0,0.1\n1,0.9\n", "line 3.*before the packet was sent"),
        ("time,delay (ms)\n0,\n1,\n", "every packet"),
        ("rx_time\n1\n1\n1\n2\n2\n2\n", "too few different times"),
        ("rx_time\n" + "\n".join(map(str, np.random.default_rng(0).random(300))), "no period"),
        ("tx_time,rx_time\n0,20\n100,130\n", "set `unit`"),
        ("status,delay_ms\nok,5\ntimeout,0\nlate,9\n", "line 4.*'late' does not say"),
        ("1\n2\n3\n", "delays or times of reception"),
        ("seq,delay_ms\n1,5\n2.5,5\n", "line 3.*sequence number"),
        ("rx_time\n0\n0.1\n0.2\n0.3\n1e8\n", "unbroken recording"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_trace(write(text))


@pytest.mark.parametrize("period", [0.1, 0.1013])
def test_jitter_and_a_coarse_clock_do_not_bend_the_period(write, period):
    sent = np.r_[0:200, 320:600]
    times = sent * period + np.random.default_rng(1).exponential(0.015, len(sent))
    trace = read_trace(write("rx time (s)\n" + "\n".join(f"{time:.2f}" for time in times)))
    assert trace.interval == pytest.approx(period, rel=2e-4)
    assert (len(trace.delays), np.isnan(trace.delays).sum()) == (600, 120)


def test_holes_in_the_times_of_sending_when_most_packets_are_lost(write):
    sent = np.flatnonzero(np.random.default_rng(2).random(500) < 0.3)
    trace = read_trace(write("time,delay_ms\n" + "".join(f"{n / 10},5\n" for n in sent)))
    assert np.array_equal(np.flatnonzero(~np.isnan(trace.delays)), sent - sent[0])


@pytest.mark.parametrize("outage", [100, 120, 128, 300])
def test_a_counter_that_goes_round_in_an_outage(write, outage):
    sent = np.r_[0:150, 150 + outage : 600]
    text = "time,msgCnt,delay_ms\n" + "".join(f"{n / 10},{n % 128},5\n" for n in sent)
    assert np.array_equal(np.flatnonzero(~np.isnan(read_trace(write(text)).delays)), sent)


@pytest.mark.parametrize("count", [40, 600])
def test_a_counter_that_starts_again(write, count):
    text = "time,seq,delay_ms\n" + "".join(f"{n / 10},{n % count},5\n" for n in range(count + 30))
    with pytest.raises(InputError, match=f"line {count + 2}.*starts the count again"):
        read_trace(write(text))
