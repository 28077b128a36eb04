"""The demo's picture."""

import io
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure

from chanemu.core.stream import Samples
from chanemu.tools.demo import ofdm
from chanemu.tools.demo.measurement import (
    DOPPLER_HZ,
    EVA_DELAYS_S,
    EVA_POWERS,
    SNR_DB,
    Measurement,
)
from chanemu.tools.demo.sounding import Reals, rms_spread
from chanemu.verification.plot_style import MEASURED, PANEL, QUIET, STYLE, THEORY, set_title


def draw_png(measured: Measurement) -> bytes:
    """Return the picture as a PNG file."""
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(16, 9), dpi=120)
        margins: dict[str, Any] = {"left": 0.05, "right": 0.98, "wspace": 0.23}
        upper = figure.add_gridspec(1, 2, top=0.83, bottom=0.5, width_ratios=[1, 2.3], **margins)
        upper.update(wspace=0.11, right=0.96)
        lower = figure.add_gridspec(
            1, 4, top=0.36, bottom=0.07, width_ratios=[1.6, 1.25, 1, 1], **margins
        )
        _heading(figure, measured)
        _spectrum(figure.add_subplot(upper[0]), measured)
        _response(figure.add_subplot(upper[1]), measured)
        _delay_profile(figure.add_subplot(lower[0]), measured)
        _doppler_spectrum(figure.add_subplot(lower[1]), measured)
        before, after = figure.add_subplot(lower[2]), figure.add_subplot(lower[3])
        _constellation(before, measured.received_symbols)
        set_title(before, "16-QAM as received", "each subcarrier scaled and turned")
        _constellation(after, measured.equalised_symbols)
        errors = f"{100 * measured.symbol_error_rate:.2f}% symbol errors, uncoded"
        set_title(after, "After equalising", errors)
        png = io.BytesIO()
        figure.savefig(png, format="png")
    return png.getvalue()


def _db(power: Any) -> Reals:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-30)))


def _heading(figure: Figure, measured: Measurement) -> None:
    duration_s = measured.received_samples / ofdm.SAMPLE_RATE_HZ
    title = f"A 20 MHz OFDM signal through EVA at {DOPPLER_HZ:g} Hz Doppler and {SNR_DB:g} dB SNR"
    chain = (
        "transmitter → ZeroMQ → chanemu → ZeroMQ → receiver.   "
        f"{duration_s:g} s at {ofdm.SAMPLE_RATE_HZ / 1e6:g} Msps, "
        "measured from the received samples."
    )
    figure.text(0.05, 0.95, title, fontsize=20, fontweight="bold")
    figure.text(0.05, 0.917, chain, fontsize=12, color=QUIET)


def _spectrum(axes: Axes, measured: Measurement) -> None:
    frequencies_mhz = measured.spectrum_frequencies_hz / 1e6
    axes.plot(frequencies_mhz, _db(measured.sent_density * 1e6), color=THEORY, lw=1, label="sent")
    received_db = _db(measured.received_density * 1e6)
    axes.plot(frequencies_mhz, received_db, color=MEASURED, lw=1.3, label="received")
    axes.fill_between(frequencies_mhz, -100, received_db, color=MEASURED, alpha=0.1, lw=0)
    axes.set(xlim=(-15.36, 15.36), ylim=(-60, 2), xlabel="Frequency (MHz)")
    axes.set_ylabel("Power density (dBFS/MHz)")
    axes.legend(loc="lower center", ncols=2)
    set_title(axes, "Spectrum", "the first millisecond: echoes cut notches in the band")


def _response(axes: Axes, measured: Measurement) -> None:
    low_mhz, high_mhz = ofdm.FREQUENCIES_HZ[[0, -1]] / 1e6
    image = axes.imshow(
        _db(np.abs(measured.response.T) ** 2),
        extent=(0, len(measured.response) * ofdm.SLOT_S * 1e3, low_mhz, high_mhz),
        origin="lower",
        aspect="auto",
        interpolation="bicubic",
        cmap="inferno",
        vmin=-25,
        vmax=9,
    )
    axes.grid(False)
    axes.set(xlabel="Time (ms)", ylabel="Frequency (MHz)", yticks=range(-8, 9, 4))
    axes.figure.colorbar(image, ax=axes, pad=0.012, fraction=0.04, label="Gain (dB)")
    set_title(
        axes, "Channel response", "from one pilot symbol every 0.5 ms: the dark spots are fades"
    )


def _delay_profile(axes: Axes, measured: Measurement) -> None:
    delays_us, profile_db = measured.delays_s * 1e6, _db(measured.delay_profile)
    axes.plot(delays_us, profile_db, color=MEASURED, lw=1, label="measured in 18 MHz")
    axes.fill_between(delays_us, -100, profile_db, color=MEASURED, alpha=0.1, lw=0)
    paths_us, table_db = EVA_DELAYS_S * 1e6, _db(EVA_POWERS)
    axes.vlines(paths_us, -100, table_db, color=THEORY, lw=0.8, alpha=0.7)
    axes.plot(paths_us, table_db, "o", color=THEORY, mfc=PANEL, ms=9, label="TS 36.101 table")
    fitted_db = _db(measured.path_powers)
    axes.plot(paths_us, fitted_db, "o", color=MEASURED, ms=4, label="fitted at its delays")
    axes.set(xlim=(delays_us[0], delays_us[-1]), ylim=(-32, 0))
    axes.set(xlabel="Delay (µs)", ylabel="Mean power (dB)")
    axes.legend(loc="upper right")
    table_ns = rms_spread(EVA_DELAYS_S, EVA_POWERS) * 1e9
    note = f"rms spread {measured.delay_spread_s * 1e9:.0f} ns; the table gives {table_ns:.0f} ns"
    set_title(axes, "Delay profile", note)


def _doppler_spectrum(axes: Axes, measured: Measurement) -> None:
    frequencies_hz, density_db = measured.doppler_frequencies_hz, _db(measured.doppler_density)
    axes.plot(frequencies_hz, density_db, color=MEASURED, lw=1.3, label="measured")
    axes.fill_between(frequencies_hz, -100, density_db, color=MEASURED, alpha=0.1, lw=0)
    inside_hz = DOPPLER_HZ * np.cos(np.linspace(0.12, np.pi - 0.12, 200))
    jakes_db = _db(1 / (np.pi * np.sqrt(DOPPLER_HZ**2 - inside_hz**2)))
    axes.plot(inside_hz, jakes_db, "--", color=THEORY, lw=1.3, label="Jakes")
    axes.set(xlim=(-1.45 * DOPPLER_HZ, 1.45 * DOPPLER_HZ), ylim=(-35, -10))
    axes.set(xticks=np.linspace(-DOPPLER_HZ, DOPPLER_HZ, 5))
    axes.set(xlabel="Doppler shift (Hz)", ylabel="Power density (dB/Hz)")
    axes.legend(loc="upper center", ncols=2)
    theory_hz = DOPPLER_HZ / np.sqrt(2)
    note = f"rms spread {measured.doppler_spread_hz:.1f} Hz; theory gives {theory_hz:.1f} Hz"
    set_title(axes, "Doppler spectrum", note)


def _constellation(axes: Axes, symbols: Samples) -> None:
    edges = np.linspace(-1.6, 1.6, 201)
    counts, _, _ = np.histogram2d(symbols.imag.ravel(), symbols.real.ravel(), [edges, edges])
    colours = LinearSegmentedColormap.from_list("", [PANEL, MEASURED, "white"])
    extent = (edges[0], edges[-1], edges[0], edges[-1])
    axes.imshow(counts, extent=extent, origin="lower", cmap=colours, norm=PowerNorm(0.45))
    axes.grid(False)
    axes.set(xlabel="I", ylabel="Q", xticks=[-1, 0, 1], yticks=[-1, 0, 1], anchor="N")
