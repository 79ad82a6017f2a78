//! What a front end tells the engine on every tick.
//!
//! The types cannot be built field by field, so that they can grow: start from the default.

use crate::processor::Transport;
use crate::{
    Acoustics, Attenuation, GainVectors, Head, Pose, Position, Propagation, Routing, Wave,
};

/// How the engine gets from one tick's controls to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Response {
    /// Smoothly, for values that arrive in steps: automation, a mouse, the network.
    #[default]
    Glide,
    /// Within the tick, for values that are already a smooth function of time.
    Exact,
}

/// The settings of one object. A value that is not finite leaves the previous ones in force.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ObjectControls {
    /// Where it is in the scene.
    pub position: Position,
    /// Its own gain, as a factor. 0 mutes it.
    pub gain: f64,
    /// How wide it is, from 0 (a point) to 360 degrees (everywhere).
    pub spread_degrees: f64,
    /// How much of it also goes to the LFE channel, as a factor, after gain and distance.
    pub lfe_gain: f64,
    /// How its level falls with distance.
    pub attenuation: Attenuation,
    /// Whether it plays from its position, or goes to the outputs some other way.
    pub routing: Routing,
    /// What it is to wave field synthesis.
    pub wave: Wave,
    /// What happens to its sound on the way to the listener.
    pub propagation: Propagation,
    /// How changes take effect.
    pub response: Response,
}

impl Default for ObjectControls {
    fn default() -> Self {
        Self {
            position: Position::default(),
            gain: 1.0,
            spread_degrees: 0.0,
            lfe_gain: 0.0,
            attenuation: Attenuation::default(),
            routing: Routing::default(),
            wave: Wave::default(),
            propagation: Propagation::default(),
            response: Response::default(),
        }
    }
}

/// Everything that may change while sound plays. It keeps its values from tick to tick.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Controls {
    /// One for each of the engine's objects.
    pub objects: Box<[ObjectControls]>,
    /// The gains of the objects whose routing is [`Routing::Vector`].
    pub vectors: GainVectors,
    /// The listener in the scene. Every renderer plays the scene as it is heard from here.
    pub listener: Pose,
    /// Where the listener really is among the speakers. Speaker alignment, wave field synthesis and
    /// crosstalk cancellation aim there.
    pub seat: Pose,
    /// How changes of the listener and the seat take effect.
    pub listener_response: Response,
    /// The listener's head, wherever objects are heard through an HRTF.
    pub head: Head,
    /// The air and the room.
    pub acoustics: Acoustics,
    /// Where the song is as the tick begins, for the processors of chains.
    pub transport: Transport,
    /// A factor for every output, ahead of the speakers' chains.
    pub master_gain: f64,
    /// Likewise for each channel of the layout: its trim, or 0 to mute it. Under a monitor they
    /// apply to the virtual speakers.
    pub output_gains: Box<[f64]>,
}

impl Controls {
    /// The defaults, for `objects` objects.
    pub fn new(objects: usize) -> Self {
        Self {
            objects: vec![ObjectControls::default(); objects].into(),
            vectors: GainVectors::new(objects),
            listener: Pose::default(),
            seat: Pose::default(),
            listener_response: Response::default(),
            head: Head::default(),
            acoustics: Acoustics::default(),
            transport: Transport::default(),
            master_gain: 1.0,
            output_gains: Box::default(),
        }
    }
}
