"""Each core's ports as typed Amaranth streams, and its docstring."""

import numpy as np
import pytest
from amaranth.hdl import Fragment
from amaranth.lib import stream

from amaranth_bench import simulate
from plh import FixedDecoder
from plh_hdl import CoreConfig, HeaderDecoder
from plh_sim.cosim.windows import noisy_headers
from small_codes import MIXED

FIELDS = {
    "decoder": {"i": "i q first", "o": "id length sum_re sum_im best second"},
    "encoder": {"i": "id", "o": "i q first last"},
    "deframer": {"i": "i q first", "o": "i q id length sum_re sum_im first last"},
    "transmitter": {"i": "i q id last", "o": "i q first last"},
    "receiver": {"i": "i q", "o": "i q id first pilot last", "frames": "id length start frequency"},
}


def build(core):
    config = CoreConfig(
        "dvbs2" if core in ("receiver", "transmitter") else MIXED, input_bits=5, core=core
    )
    Fragment.get(component := config.component(config), None)  # or Amaranth warns
    return config, component


@pytest.mark.parametrize("core", FIELDS)
def test_each_stream_has_its_fields_by_name(core):
    typed = build(core)[1].with_streams()
    Fragment.get(typed, None)
    for name, fields in FIELDS[core].items():
        port = getattr(typed, name)
        assert isinstance(port.signature, stream.Signature)
        names = [field for field, _ in port.payload.shape()]
        assert names[: len(fields.split())] == fields.split()


@pytest.mark.parametrize("core", FIELDS)
def test_the_docstring_names_every_port(core):
    described, component = build(core)
    names = [port.name.replace("_t", ".t") for port in described.ports[2:]]
    assert [name for name in names if name not in component.__doc__] == []


def test_the_typed_decoder_gives_the_models_fields_with_their_signs():
    model = FixedDecoder(MIXED, input_bits=5)
    windows = noisy_headers(model.arithmetic, 5, np.random.default_rng(1))
    dut, seen = HeaderDecoder(CoreConfig(MIXED, input_bits=5, dma=True)).with_streams(), []

    async def bench(ctx):
        ctx.set(dut.o.ready, 1)
        for window in windows.tolist():
            ctx.set(dut.i.valid, 1)
            for place, (i, q) in enumerate(window):
                ctx.set(dut.i.payload, {"i": i, "q": q, "first": place == 0})
                await ctx.tick().until(dut.i.ready)
            ctx.set(dut.i.valid, 0)
            (result,) = await ctx.tick().sample(dut.o.payload).until(dut.o.valid)
            seen.append(tuple(result[field] for field in FIELDS["decoder"]["o"].split()))

    simulate(dut, bench)
    assert seen == model.decode_samples(windows).tolist()
    assert min(map(min, seen)) < 0
