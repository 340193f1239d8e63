// Streams samples through a Verilated receiver, which keeps its state from one call to the next.

// Mirrored by `_Call` in rtl_receiver.py.
struct Call {
    const uint32_t* samples;
    uint8_t* reports;
    uint32_t* payload;  // tdata, then tuser with tlast in its top bit
    int64_t sample_count, report_bytes, report_room, payload_room;
    int64_t descramble, root, gaps, stalls, patience;
    int64_t samples_taken, report_count, payload_count, held_clocks, locked, taken_at_report;
};

extern "C" ClockedCore* plh_open(uint64_t seed) {
    auto* receiver = new ClockedCore;
    receiver->random = seed;
    return receiver;
}

extern "C" void plh_reset(ClockedCore* receiver) { receiver->reset(); }

extern "C" void plh_close(ClockedCore* receiver) { delete receiver; }

// Runs until nothing has moved for `patience` clocks, or until an output has no room left.
extern "C" void plh_receive(ClockedCore* receiver, Call* call) {
    Vtop& core = receiver->core;
    core.descramble = call->descramble;
    core.scrambler_root = call->root;
    bool waiting = false;
    for (int64_t idle = 0; idle < call->patience; ++idle) {
        const bool more = call->samples_taken < call->sample_count;
        core.s_axis_tvalid = waiting || (more && !receiver->chance(call->gaps));
        core.s_axis_tdata = core.s_axis_tvalid ? call->samples[call->samples_taken] : 0;
        core.m_axis_tready = !receiver->chance(call->stalls);
        core.m_axis_frame_tready = !receiver->chance(call->stalls);
        core.eval();

        waiting = core.s_axis_tvalid && !core.s_axis_tready;
        call->held_clocks += waiting;
        call->samples_taken += core.s_axis_tvalid && !waiting;
        if (core.m_axis_tvalid || core.m_axis_frame_tvalid || (more && !waiting)) idle = 0;
        if (core.m_axis_frame_tvalid && core.m_axis_frame_tready) {
            call->taken_at_report = call->samples_taken;
            if (call->report_count++ == call->report_room) return;
            uint8_t* report = call->reports + call->report_bytes * (call->report_count - 1);
            std::memcpy(report, &core.m_axis_frame_tdata, call->report_bytes);
        }
        if (core.m_axis_tvalid && core.m_axis_tready) {
            if (call->payload_count++ == call->payload_room) return;
            uint32_t* beat = call->payload + 2 * (call->payload_count - 1);
            beat[0] = core.m_axis_tdata;
            beat[1] = core.m_axis_tuser | uint32_t(core.m_axis_tlast) << 31;
        }
        receiver->clock();
    }
    call->locked = core.locked;
}
