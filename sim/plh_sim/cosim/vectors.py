"""The maker of cases for each kind of core, and the stored test vectors that it gives."""

from plh_hdl.export.vectors import SignedVectors, Vectors
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.decoder_config import DecoderConfig
from plh_hdl.gateware.deframer_config import DeframerConfig
from plh_hdl.gateware.encoder_config import EncoderConfig
from plh_hdl.receiver.config import ReceiverConfig
from plh_hdl.transmitter.config import TransmitterConfig
from plh_sim.cosim.cases import CaseMaker
from plh_sim.cosim.encoder_cases import EncoderCases
from plh_sim.cosim.marked_cases import DecoderCases, DeframerCases
from plh_sim.cosim.receiver_cases import ReceiverCases
from plh_sim.cosim.transmitter_cases import TransmitterCases

_MAKERS: dict[str, type[CaseMaker]] = {
    DecoderConfig.core: DecoderCases,
    EncoderConfig.core: EncoderCases,
    DeframerConfig.core: DeframerCases,
    ReceiverConfig.core: ReceiverCases,
    TransmitterConfig.core: TransmitterCases,
}


def case_maker(config: CoreConfig, seed: int = 1) -> CaseMaker:
    return _MAKERS[config.core](config, seed)


def bench_vectors(config: CoreConfig) -> Vectors:
    return case_maker(config).bench().vectors


def self_test_vectors(config: CoreConfig) -> Vectors | SignedVectors:
    return case_maker(config).self_test()
