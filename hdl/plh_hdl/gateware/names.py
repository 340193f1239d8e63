"""Module names that every generated file can carry: Verilog, VHDL, C and Tcl."""

import re

from plh.errors import PlhError, brief

_SYSTEM_VERILOG = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic
before begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex casez cell chandle
checker class clocking cmos config const constraint context continue cover covergroup coverpoint
cross deassign default defparam design disable dist do edge else end endcase endchecker endclass
endclocking endconfig endfunction endgenerate endgroup endinterface endmodule endpackage
endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually
expect export extends extern final first_match for force foreach forever fork forkjoin function
generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies
import incdir include initial inout input inside instance int integer interconnect interface
intersect join join_any join_none large let liblist library local localparam logic longint
macromodule matches medium modport module nand negedge nettype new nexttime nmos nor
noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive
priority program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect
pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg reject_on
release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually
s_nexttime s_until s_until_with scalared sequence shortint shortreal showcancelled signed small
soft solve specify specparam static std string strong strong0 strong1 struct super supply0 supply1
sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit tran
tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until
until_with untyped use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while
wildcard wire with within wor wreal xnor xor
"""
_VHDL = """
abs access after all architecture array attribute block body buffer bus component configuration
constant disconnect downto elsif entity exit file generic group guarded impure in inertial is
label linkage literal loop map mod next of on open others out port postponed procedure process
range record register reject rem report rol ror select severity shared signal sla sll sra srl
subtype then to transport unaffected units variable when
"""
VERILOG_KEYWORDS = frozenset(_SYSTEM_VERILOG.split())
_RESERVED = VERILOG_KEYWORDS | set(_VHDL.split())
_PORT = re.compile(r"aclk|aresetn|[sm]_axis_t[a-z]+")


def check_module_name(name: str) -> None:
    # Submodules are NAME__part, so two cores can never share a module.
    if len(name) > 64 or not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name):
        raise PlhError(
            f"the name {brief(name)} is not a plain identifier; "
            "give up to 64 letters, digits and single inner underscores, a letter first"
        )
    if name.lower() in _RESERVED or _PORT.fullmatch(name.lower()):
        raise PlhError(f"the name {brief(name)} is a keyword or a port; choose another")
