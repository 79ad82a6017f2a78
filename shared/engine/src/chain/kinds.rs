//! Every kind of processor that a chain can hold, in the order of the editors' menus.

use crate::{effects, filters};

super::entry::kinds! {
    Gain, "gain", "Gain", filters::Gain, filters::Scaler<filters::Gain>;
    Polarity, "polarity", "Polarity", filters::Polarity, filters::Scaler<filters::Polarity>;
    Delay, "delay", "Delay", filters::Delay, filters::DelayProcessor;
    Peak, "peak", "Peak", filters::Peak, filters::Cascade<filters::Peak>;
    LowShelf, "low_shelf", "Low Shelf", filters::LowShelf, filters::Cascade<filters::LowShelf>;
    HighShelf, "high_shelf", "High Shelf", filters::HighShelf, filters::Cascade<filters::HighShelf>;
    Lowpass, "lowpass", "Low Pass", filters::Lowpass, filters::Cascade<filters::Lowpass>;
    Highpass, "highpass", "High Pass", filters::Highpass, filters::Cascade<filters::Highpass>;
    Allpass, "allpass", "All-Pass", filters::Allpass, filters::Cascade<filters::Allpass>;
    Fir, "fir", "FIR", filters::Fir, filters::FirProcessor;
    Limiter, "limiter", "Limiter", filters::Limiter, filters::LimiterProcessor;
    Spectral, "spectral", "Spectral", effects::Spectral, effects::SpectralProcessor;
    Echo, "echo", "Echo", effects::Echo, effects::EchoProcessor;
    Modulator, "modulator", "Modulator", effects::Modulator, effects::ModulatorProcessor;
    Convolver, "convolver", "Convolver", effects::Convolver, effects::ConvolverProcessor;
    Synth, "synth", "Synth", crate::synth::Synth, crate::synth::SynthProcessor;
}
