"""The table of lengths, and the distances behind it."""

from itertools import islice

from plh.codes.builtin import load_code
from plh.codes.greedy import grow_bpsk
from plh_sim.paper import published
from plh_sim.paper.lab import Lab, threshold_db
from plh_sim.paper.section import Claim, Section, listed


def section(lab: Lab) -> Section:
    from plh.design.bound import distance_needed  # SciPy is slow to import

    code, bits = load_code("paper"), published.MESSAGE_BITS
    distances = [0, *(distance for _, distance in islice(grow_bpsk(bits), code.max_length))]
    lengths = [code.word(modcod).length for modcod in published.MODCODS]
    thresholds = [threshold_db(modcod) for modcod in published.MODCODS]
    asked = [distance_needed(bits, esn0, published.TARGET_CER) for esn0 in thresholds]
    reached = [distances[length] for length in lengths]
    least = [distances.index(distance) for distance in asked]
    rows = [
        {
            "lowest_threshold_db": thresholds[place],
            "length": length,
            "modcods": int((code.lengths == length).sum()),
            "share": float((code.lengths == length).mean()),
            "distance_asked": asked[place],
            "distance_reached": reached[place],
            "least_length_for_distance_asked": least[place],
        }
        for place, length in enumerate(lengths)
    ]
    claims = [
        Claim(
            "The mean header is 30 symbols long, under half of the standard's 64.",
            "The mean is under 32 and within one symbol of 30.",
            f"{code.mean_length:.2f} symbols",
            abs(code.mean_length - published.MEAN_LENGTH) < 1 and code.mean_length < 32,
            "The lengths are the paper's own, so this checks only its arithmetic. It rounds up.",
        ),
        Claim(
            "At -2.85 dB the bound calls for a distance of 26.",
            "The same number.",
            f"{asked[0]}",
            asked[0] == published.LONGEST_DISTANCE,
        ),
        Claim(
            "Words of 64, 58, 48 and 26 symbols meet the bound.",
            "Each distance reached is at least the one asked for.",
            f"Asked {listed(asked)}; reached {listed(reached)}",
            all(have >= need for have, need in zip(reached, asked, strict=True)),
        ),
        Claim(
            "The greedy construction needs those lengths to do so.",
            "It first reaches each distance at the paper's length.",
            f"It does at {listed(least)} symbols",
            least == lengths,
            "The paper gives neither its words nor its rule for ties between columns. "
            "Ours counts the words at the minimum distance, and takes the column with the fewest.",
        ),
    ]
    return Section(
        "Lengths and distances",
        "One linear code of 64 words is grown a column at a time, and each ModCod takes the start "
        "of one word. Distances are noncoherent: min(w, L - w) over the weights w.",
        {"lengths": rows},
        claims=claims,
    )
