// What every driver shares. `load_driver` in drivers.py puts this text before the driver's own.
#include <cstdint>
#include <cstring>

#include "Vtop.h"

struct OneThread : VerilatedContext {
    OneThread() { threads(1); }
};

// A Verilated core that has been reset. Each has its own context, so threads may each run one.
struct ClockedCore {
    OneThread context;
    Vtop core{&context};
    uint64_t random = 0;

    ClockedCore() { reset(); }
    ~ClockedCore() { core.final(); }
    void clock() {
        core.aclk = 1;
        core.eval();
        core.aclk = 0;
    }
    void reset() {
        core.aclk = core.aresetn = core.s_axis_tvalid = 0;
        core.eval();
        clock();
        core.aresetn = 1;
    }
    // True in about `in256` of 256 calls.
    bool chance(int64_t in256) {
        random = random * 6364136223846793005u + 1442695040888963407u;
        return int64_t(random >> 56) < in256;
    }
};
