"""Deliberate faults in the generated Verilog."""

import re


def _replace(pattern, replacement, text):
    text, count = re.subn(pattern, replacement, text, count=1)
    assert count == 1, f"the Verilog has no {pattern}"
    return text


def flip(text, memory, entry, bit):
    def flipped(found):
        return f"{found[1]}{int(found[2], 16) ^ 1 << bit:x};"

    return _replace(rf"({memory}\[{entry}\] = \d+'h)(\w+);", flipped, text)


def override(text, signal, value):
    """Drive a wire with another value. For an output port, `sound` is the right one."""
    port = re.search(rf"output wire (\[\d+:0\] )?{signal}\b", text)
    if not port:
        return _replace(rf"assign {signal} = [^;]*;", f"assign {signal} = {value};", text)
    text = _replace(rf"(\.\w+\(|assign ){signal}\b", r"\1sound", text)
    text = _replace(r"(?m)^\);$", f"); wire {port[1] or ''}sound;", text)
    return _replace("assign rst =", f"assign {signal} = {value}; assign rst =", text)
