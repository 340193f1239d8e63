"""The end of a pipeline that stands still, as a whole, while its output waits."""

from amaranth.hdl import Module, Mux, Signal, Value

from plh_hdl.stages.blocks import data


def skid_output(
    m: Module, advance: Signal, valid: Value, beat: Value, ready: Value
) -> tuple[Value, Value]:
    """Gives whether a beat is offered, and that beat.

    It drives `advance`, the pipeline's enable, which starts at 1. That is a register, so it falls
    a clock late, and the skid register catches the beat that was already on its way.
    """
    skid, sent = data(len(beat), "skid"), data(len(beat), "sent")
    offered = Signal()
    with m.If(advance):
        m.d.sync += skid.eq(beat)
    with m.If(~offered | ready):
        m.d.sync += [offered.eq(valid | ~advance), advance.eq(1)]
        with m.If(valid | ~advance):
            m.d.sync += sent.eq(Mux(advance, beat, skid))
    with m.Elif(valid):
        m.d.sync += advance.eq(0)
    return offered, sent
