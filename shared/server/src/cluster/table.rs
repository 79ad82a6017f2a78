//! The engine's controls as one row of numbers, of which only the changes need to travel.

use periphon_engine::knobs::Knobs;
use periphon_engine::{Controls, DistanceLaw, ObjectControls, Pose, Position, Response, Routing};

use crate::show::Shape;

/// An address and its new value. The addresses below are no words of the table.
pub(super) type Change = (u32, u64);
/// Ends a tick. The value is the sample on which the changes before it apply.
pub(super) const STAMP: u32 = u32::MAX;
/// The object with this index goes to its words at once, without a glide.
pub(super) const PLACE: u32 = u32::MAX - 1;
/// The words are now the controls for time 0.
pub(super) const ORIGIN: u32 = u32::MAX - 2;

/// Takes a change, or says that there is no room.
pub(super) type Post<'a> = &'a mut dyn FnMut(Change) -> bool;
/// Is shown each value in turn, and gives the one that it is to have.
type Word<'a> = &'a mut dyn FnMut(f64) -> f64;

/// In order: the number of the setup in force, each lane's object, what all objects share, the
/// outputs' gains, the objects, and the gain vectors of the scene's objects. Only `new`, `clone` and
/// `differences` allocate.
#[derive(Clone)]
pub(super) struct Table {
    words: Box<[f64]>,
    shared_start: usize,
    objects_start: usize,
    object_words: usize,
    vectors_start: usize,
    /// A length, and a gain for each channel.
    vector_words: usize,
    /// For each object, whether its words have changed since they were last applied.
    is_stale: Box<[bool]>,
    gains: Box<[f32]>,
}

impl Table {
    /// With the default controls.
    pub(super) fn new(shape: &Shape, lanes: usize) -> Self {
        let (objects, outputs) = (shape.engine().objects, shape.layout_channels);
        let mut words = vec![0.0; 1 + lanes];
        let mut keep = |value| {
            words.push(value);
            value
        };
        let mut controls = Controls::new(0);
        controls.output_gains = vec![1.0; outputs].into();
        shared(&mut controls, outputs, &mut keep);
        let objects_start = words.len();
        object(&mut ObjectControls::default(), &mut |value| {
            words.push(value);
            value
        });
        let object_words = words.len() - objects_start;
        (1..objects)
            .for_each(|_| words.extend_from_within(objects_start..objects_start + object_words));
        let vectors_start = words.len();
        words.resize(vectors_start + shape.objects * (1 + outputs), 0.0);
        Self {
            words: words.into(),
            shared_start: 1 + lanes,
            objects_start,
            object_words,
            vectors_start,
            vector_words: 1 + outputs,
            is_stale: vec![true; objects].into(),
            gains: vec![0.0; outputs].into(),
        }
    }

    /// The changes that lead from `other` to this.
    pub(super) fn differences(&self, other: &Self) -> Vec<Change> {
        let pairs = (0..).zip(self.words.iter().zip(&other.words));
        let changed = pairs.filter(|(_, (own, other))| own.to_bits() != other.to_bits());
        changed.map(|(address, (own, _))| (address, own.to_bits())).collect()
    }

    /// A word that cannot be posted keeps its old value, so that the next call tries again.
    fn note(&mut self, address: usize, value: f64, post: Post<'_>) -> bool {
        let is_known = self.words[address].to_bits() == value.to_bits()
            || post((address as u32, value.to_bits()));
        if is_known {
            self.words[address] = value;
        }
        is_known
    }

    pub(super) fn note_setup(&mut self, number: u64, post: Post<'_>) {
        self.note(0, number as f64, post);
    }

    pub(super) fn note_lane(&mut self, lane: usize, object: Option<usize>, post: Post<'_>) {
        self.note(1 + lane, object.map_or(0.0, |index| index as f64 + 1.0), post);
    }

    pub(super) fn note_shared(&mut self, controls: &mut Controls, post: Post<'_>) {
        let mut address = self.shared_start;
        shared(controls, self.gains.len(), &mut |value| {
            self.note(address, value, post);
            address += 1;
            value
        });
    }

    /// False unless all of it has been posted.
    pub(super) fn note_object(
        &mut self,
        index: usize,
        mut it: ObjectControls,
        post: Post<'_>,
    ) -> bool {
        let (mut address, mut is_whole) = (self.objects_start + index * self.object_words, true);
        object(&mut it, &mut |value| {
            is_whole &= self.note(address, value, post);
            address += 1;
            value
        });
        is_whole
    }

    pub(super) fn note_vector(&mut self, index: usize, gains: &[f32], post: Post<'_>) {
        let start = self.vectors_start + index * self.vector_words;
        if start < self.words.len() {
            let gains = &gains[..gains.len().min(self.gains.len())];
            self.note(start, gains.len() as f64, post);
            for (address, &gain) in (start + 1..).zip(gains) {
                self.note(address, gain.into(), post);
            }
        }
    }

    /// Takes a change that was posted. An address that it lacks changes nothing.
    pub(super) fn set(&mut self, (address, bits): Change) {
        let address = address as usize;
        let Some(word) = self.words.get_mut(address) else { return };
        *word = f64::from_bits(bits);
        if let Some(offset) = address.checked_sub(self.vectors_start) {
            self.is_stale[offset / self.vector_words] = true;
        } else if let Some(offset) = address.checked_sub(self.objects_start) {
            self.is_stale[offset / self.object_words] = true;
        }
    }

    /// Makes it like `other`, which has the same shape.
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.words.copy_from_slice(&other.words);
    }

    pub(super) fn setup(&self) -> u64 {
        self.words[0] as u64
    }

    /// The object that each lane carries.
    pub(super) fn lanes(&self) -> impl Iterator<Item = Option<usize>> {
        self.words[1..self.shared_start].iter().map(|&word| (word as usize).checked_sub(1))
    }

    pub(super) fn object(&self, index: usize) -> ObjectControls {
        let all = &self.words[self.objects_start..self.vectors_start];
        let own = all.chunks(self.object_words).nth(index).unwrap_or_default();
        let (mut words, mut controls) = (own.iter(), ObjectControls::default());
        object(&mut controls, &mut |old| words.next().map_or(old, |&new| new));
        controls
    }

    /// Brings up to date the controls that it was last applied to.
    pub(super) fn apply(&mut self, controls: &mut Controls) {
        let mut words = self.words[self.shared_start..].iter();
        shared(controls, self.gains.len(), &mut |old| words.next().map_or(old, |&new| new));
        for index in 0..self.is_stale.len() {
            if !std::mem::take(&mut self.is_stale[index]) {
                continue;
            }
            controls.objects[index] = self.object(index);
            let vector = self.words[self.vectors_start..].chunks(self.vector_words).nth(index);
            if let (Some([length, gains @ ..]), Routing::Vector) =
                (vector, controls.objects[index].routing)
            {
                self.gains.iter_mut().zip(gains).for_each(|(own, &gain)| *own = gain as f32);
                controls.vectors.set(index, &self.gains[..gains.len().min(*length as usize)]);
            }
        }
    }
}

fn numbers<const N: usize>(values: [&mut f64; N], word: Word<'_>) {
    values.into_iter().for_each(|value| *value = word(*value));
}

fn choice<T: Copy + PartialEq>(value: &mut T, all: &[T], word: Word<'_>) {
    let place = all.iter().position(|it| it == value).unwrap_or(all.len());
    *value = all.get(word(place as f64) as usize).copied().unwrap_or(*value);
}

fn knobs(knobs: &mut dyn Knobs, word: Word<'_>) {
    for index in 0..knobs.count() {
        let (old, new) = (knobs.get(index), word(knobs.get(index)));
        if new != old {
            knobs.set(index, new);
        }
    }
}

const RESPONSES: [Response; 2] = [Response::Glide, Response::Exact];

/// All but the objects, and what no number can stand for: that is in the setup.
fn shared(it: &mut Controls, outputs: usize, word: Word<'_>) {
    for Pose { position, yaw, pitch, roll } in [&mut it.listener, &mut it.seat] {
        numbers([&mut position.x, &mut position.y, &mut position.z, yaw, pitch, roll], word);
    }
    choice(&mut it.listener_response, &RESPONSES, word);
    knobs(&mut it.head, word);
    knobs(&mut it.acoustics, word);
    let song = &mut it.transport;
    numbers([&mut song.tempo, &mut song.beats, &mut song.seconds, &mut it.master_gain], word);
    choice(&mut song.is_playing, &[false, true], word);
    it.output_gains[..outputs].iter_mut().for_each(|gain| *gain = word(*gain));
}

fn object(it: &mut ObjectControls, word: Word<'_>) {
    let place = match it.position {
        Position::Polar { azimuth, elevation, distance } => [0.0, azimuth, elevation, distance],
        Position::Cartesian(point) => [1.0, point.x, point.y, point.z],
    };
    it.position = match place.map(&mut *word) {
        [0.0, azimuth, elevation, distance] => Position::Polar { azimuth, elevation, distance },
        [_, x, y, z] => Position::Cartesian([x, y, z].into()),
    };
    let route = match it.routing {
        Routing::Speaker(channel) => [1.0, channel.into()],
        Routing::Lfe(rank) => [2.0, rank.into()],
        Routing::Vector => [3.0, 0.0],
        Routing::Ambisonic(channel) => [4.0, channel.into()],
        _ => [0.0; 2],
    };
    it.routing = match route.map(&mut *word) {
        [1.0, channel] => Routing::Speaker(channel as u16),
        [2.0, rank] => Routing::Lfe(rank as u8),
        [3.0, _] => Routing::Vector,
        [4.0, channel] => Routing::Ambisonic(channel as u8),
        _ => Routing::Position,
    };
    numbers([&mut it.gain, &mut it.spread_degrees, &mut it.lfe_gain], word);
    let law = &mut it.attenuation;
    let laws = [DistanceLaw::Inverse, DistanceLaw::TenDb, DistanceLaw::Linear, DistanceLaw::None];
    choice(&mut law.law, &laws, word);
    numbers([&mut law.reference_distance, &mut law.far_distance, &mut law.roll_off], word);
    numbers([&mut law.minimum_gain, &mut law.maximum_gain], word);
    knobs(&mut it.wave, word);
    knobs(&mut it.propagation, word);
    choice(&mut it.response, &RESPONSES, word);
}

#[test]
fn controls_arrive_whole_though_there_is_room_for_few_changes_at_a_time() {
    let (inputs, outputs) = (0, Vec::new());
    let shape = Shape {
        sample_rate: 48_000,
        objects: 6,
        inputs,
        layout_channels: 3,
        places: 1,
        channels: 3,
        outputs,
    };
    let fresh = || {
        let mut controls = Controls::new(shape.engine().objects);
        controls.output_gains = [1.0; 3].into();
        controls
    };
    let (mut sent, mut received, mut random) = (fresh(), fresh(), fastrand::Rng::with_seed(1));
    shared(&mut sent, 3, &mut |_| 0.1 + random.f64());
    let routes = [Routing::Speaker(2), Routing::Lfe(1), Routing::Vector, Routing::Ambisonic(9)];
    for (index, routing) in routes.into_iter().enumerate() {
        object(&mut sent.objects[index], &mut |_| 3.0 * random.f64());
        sent.objects[index].routing = routing;
    }
    sent.objects[9].position = Position::polar(400.0, -3.0, 7.0);
    sent.vectors.set(2, &[0.25, -1.0]);
    let (mut leader, mut node) = (Table::new(&shape, 2), Table::new(&shape, 2));
    for _ in 0..40 {
        let mut room = 0..10;
        let post = &mut |change| room.next().map(|_| node.set(change)).is_some();
        leader.note_shared(&mut sent, post);
        sent.objects.iter().enumerate().for_each(|(at, it)| _ = leader.note_object(at, *it, post));
        leader.note_vector(2, sent.vectors.get(2), post);
        node.apply(&mut received);
    }
    assert!(received == sent && sent != fresh());
    // A new field must travel too.
    assert_eq!(size_of::<ObjectControls>(), 224);
}
