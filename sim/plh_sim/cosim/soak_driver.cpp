// Plays a stream through a Verilated decoder, with random gaps at the input and stalls at the output.
#include <random>

// Mostly runs freely. Of the pauses, most are short and a few last up to `longest` clocks.
class Pauses {
  public:
    Pauses(uint32_t seed, int64_t longest) : random_{seed}, longest_{longest} {}
    bool next() {
        if (left_ == 0 && random_() % 32 == 0) left_ = 1 + random_() % (random_() % 64 ? 3 : longest_);
        return left_ > 0 && left_--;
    }

  private:
    std::minstd_rand random_;
    int64_t longest_, left_ = 0;
};

// `counts` receives the clocks, the gaps, the stalls, and the offers that changed while they waited.
// Returns the number of results. It stops at `room` of them, or when nothing has moved for long.
extern "C" int64_t plh_soak(const uint32_t* symbols, const uint8_t* marks, int64_t beats,
                            uint8_t* results, int64_t room, int64_t result_bytes, int64_t patience,
                            int64_t seed, int64_t* counts) {
    ClockedCore bench;
    Vtop& core = bench.core;

    Pauses gaps(2 * seed + 1, patience / 4), stalls(2 * seed + 2, patience / 2);
    int64_t sent = 0, received = 0;
    bool input_waits = false, output_waits = false;
    for (int64_t idle = 0; idle < 4 * patience && received < room; ++idle) {
        const bool gap = gaps.next() && !input_waits;
        core.s_axis_tvalid = sent < beats && !gap;
        // While tvalid is low the other inputs mean nothing, so they get a wrong value.
        core.s_axis_tdata = core.s_axis_tvalid ? symbols[sent] : symbols[sent / 2];
        core.s_axis_tuser = core.s_axis_tvalid ? marks[sent] : 1;
        core.m_axis_tready = !stalls.next();
        core.eval();

        uint8_t* result = results + result_bytes * received;
        const bool changed = !core.m_axis_tvalid || std::memcmp(result, &core.m_axis_tdata, result_bytes);
        counts[3] += output_waits && changed;
        if (core.m_axis_tvalid) std::memcpy(result, &core.m_axis_tdata, result_bytes);
        input_waits = core.s_axis_tvalid && !core.s_axis_tready;
        output_waits = core.m_axis_tvalid && !core.m_axis_tready;
        if (core.s_axis_tvalid && core.s_axis_tready) ++sent, idle = 0;
        if (core.m_axis_tvalid && core.m_axis_tready) ++received, idle = 0;
        counts[0] += 1;
        counts[1] += gap && sent < beats;
        counts[2] += output_waits;
        bench.clock();
    }
    return received;
}
