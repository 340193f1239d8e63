// Streams packets through a Verilated transmitter. Each call has its own model.

// A beat is tdata, then tuser with tlast in its top bit. Runs until nothing has moved for
// `patience` clocks. `counts` gets the beats taken, the beats sent, the errors and the idle clocks.
extern "C" void plh_transmit(const uint32_t* packets, int64_t beats, uint32_t* sent, int64_t room,
                             int64_t root, int64_t gaps, int64_t stalls, uint64_t seed,
                             int64_t patience, int64_t* counts) {
    ClockedCore bench;
    Vtop& core = bench.core;
    bench.random = seed;
    core.scrambler_root = root;
    core.fill = 0;
    int64_t &taken = counts[0], &given = counts[1], &errors = counts[2], &idle_clocks = counts[3];
    bool waiting = false;
    for (int64_t idle = 0, silent = 0; idle < patience; ++idle, ++silent) {
        core.s_axis_tvalid = waiting || (taken < beats && !bench.chance(gaps));
        if (core.s_axis_tvalid) {
            core.s_axis_tdata = packets[2 * taken];
            core.s_axis_tuser = packets[2 * taken + 1] & 0xFFFF;
            core.s_axis_tlast = packets[2 * taken + 1] >> 31;
        }
        core.m_axis_tready = !bench.chance(stalls);
        core.eval();

        waiting = core.s_axis_tvalid && !core.s_axis_tready;
        if (core.m_axis_tvalid || (taken < beats && !waiting)) idle = 0;
        taken += core.s_axis_tvalid && !waiting;
        errors += core.error;
        if (core.m_axis_tvalid) {
            if (given) idle_clocks += silent - 1;
            silent = 0;
        }
        if (core.m_axis_tvalid && core.m_axis_tready) {
            if (given++ == room) return;
            sent[2 * given - 2] = core.m_axis_tdata;
            sent[2 * given - 1] = core.m_axis_tuser | uint32_t(core.m_axis_tlast) << 31;
        }
        bench.clock();
    }
}
