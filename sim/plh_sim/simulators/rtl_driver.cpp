// Streams windows through a Verilated decoder. Each call has its own model, so threads may share it.

// Returns the number of results, which falls short if none came for `patience` clocks.
extern "C" int64_t plh_decode(const uint32_t* symbols, int64_t windows, int64_t length,
                              uint8_t* results, int64_t result_bytes, int64_t patience) {
    ClockedCore bench;
    Vtop& core = bench.core;
    core.m_axis_tready = 1;

    int64_t sent = 0, place = 0, received = 0;
    for (int64_t waited = 0; received < windows && waited < patience; ++waited) {
        core.s_axis_tvalid = sent < windows * length;
        core.s_axis_tdata = core.s_axis_tvalid ? symbols[sent] : 0;
        core.s_axis_tuser = place == 0;
        core.eval();
        if (core.s_axis_tvalid && core.s_axis_tready) {
            ++sent;
            place = place + 1 == length ? 0 : place + 1;
        }
        if (core.m_axis_tvalid) {
            std::memcpy(results + result_bytes * received++, &core.m_axis_tdata, result_bytes);
            waited = 0;
        }
        bench.clock();
    }
    return received;
}
