//! What the addresses mean.

mod adm;
mod chains;
mod native;
mod table;
mod tracker;
mod wonder;

use periphon_engine::console::{Console, Project, Section};
use periphon_engine::knobs::{Scale, Value};

pub(crate) use self::native::read_value;
use self::table::{Method, Table};
pub use self::tracker::{Preset, Tracked, Tracker};
use crate::{Argument, Blend, Change, Due, Edit, Event, Message, Refusal, Scene};

/// Where ADM-OSC is received unless the user says otherwise.
pub const ADM_PORT: u16 = 4001;
/// Where its queries are answered, at the address that they came from.
pub const ADM_REPLY_PORT: u16 = 4002;
/// How many events, edits and replies one packet may come to, however many wildcards it has.
const MOST_RESULTS: usize = 65_536;
/// How many messages with wildcards one packet may have.
const MOST_PATTERNS: usize = 256;
const MOST_NAME_CHARACTERS: usize = 128;

periphon_engine::knobs! {
    /// How messages are understood.
    #[derive(Copy)]
    pub struct Options {
        /// Is added to the objects' numbers: at 16, the first object is number 17 on the network.
        offset: u32 = 0, "Object Offset", Scale::Whole(0, 9999), "";
        /// The distance that ADM-OSC's 1.0 stands for, until an object is sent its own dmax.
        adm_size: f64 = 1.0, "ADM Size", Scale::Logarithmic(0.1, 100.0), "m";
    }
    groups {
        /// The head tracker.
        tracker: Tracker = Tracker::default(), "Tracker";
    }
}

/// What the front end knows as a message arrives.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Known<'a> {
    /// For queries.
    pub scene: &'a dyn Scene,
    /// Names, chains and gain vectors, for queries.
    pub project: &'a Project,
    /// See [`RigSettings::tracks_seat`](periphon_engine::RigSettings::tracks_seat).
    pub tracks_seat: bool,
    /// The time of the [`Clock`](crate::Clock).
    pub now: f64,
}

impl<'a> Known<'a> {
    /// From its fields, in their order.
    pub fn new(scene: &'a dyn Scene, project: &'a Project, tracks_seat: bool, now: f64) -> Self {
        Self { scene, project, tracks_seat, now }
    }
}

/// What the messages of one packet come to.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// For the audio thread.
    pub events: Vec<Event>,
    /// For the front end.
    pub edits: Vec<(Due, Edit)>,
    /// For the sender.
    pub replies: Vec<Message>,
    patterns: usize,
}

impl Outcome {
    /// Makes it ready for the next packet.
    pub fn clear(&mut self) {
        self.events.clear();
        self.edits.clear();
        self.replies.clear();
        self.patterns = 0;
    }
}

/// One message on its way to one target.
struct Call<'a> {
    message: &'a Message,
    known: &'a Known<'a>,
    outcome: &'a mut Outcome,
    due: Due,
    /// Of the changes that it makes from here on.
    seconds: f64,
    /// What a query asks for. It is sent from the address that was matched.
    answer: Option<Vec<Argument>>,
}

impl Call<'_> {
    fn is_query(&self) -> bool {
        self.message.arguments.is_empty()
    }

    fn change(&mut self, change: Change) {
        self.outcome.events.push(Event { change, due: self.due, seconds: self.seconds });
    }

    fn turn(&mut self, section: Section, knob: usize, value: f64, blend: Blend) {
        self.change(Change::Knob { section, knob, value, blend });
    }

    fn switch(&mut self, section: Section, knob: usize, is_on: bool) {
        self.turn(section, knob, is_on.to_number(), Blend::Step);
    }

    fn edit(&mut self, edit: Edit) {
        self.outcome.edits.push((self.due, edit));
    }

    fn answer_floats(&mut self, values: &[f64]) {
        self.answer = Some(floats(values));
    }

    fn label(&self, argument: usize) -> Result<String, Refusal> {
        Ok(self.message.text(argument)?.chars().take(MOST_NAME_CHARACTERS).collect())
    }

    /// Three knobs in a row.
    fn knobs(&self, section: Section, first: usize) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.known.scene.knob(section, first + axis))
    }
}

/// Adding 0 turns a negative zero into the usual one.
fn floats(values: &[f64]) -> Vec<Argument> {
    values.iter().map(|&value| Argument::Float(value as f32 + 0.0)).collect()
}

/// Every dialect, with what it remembers between messages. Not for the audio thread.
pub struct Dialects {
    /// Messages to `/periphon/tracker/` change it too.
    pub options: Options,
    table: Table,
    adm: adm::State,
    wonder: wonder::State,
    tracker: tracker::State,
}

impl Dialects {
    /// For a scene with the sections of `Console::new(objects, outputs)`.
    pub fn new(objects: usize, outputs: usize) -> Self {
        Self::for_console(&Console::new(objects, outputs))
    }

    /// For a scene with the sections of `model`.
    pub fn for_console(model: &Console) -> Self {
        let objects = model.objects.len();
        Self {
            options: Options::default(),
            table: Table::new(model),
            adm: adm::State::new(objects),
            wonder: wonder::State::new(objects),
            tracker: tracker::State::default(),
        }
    }

    /// Adds what `message` comes to. With wildcards it does so for every address that takes the
    /// arguments, and is refused only if none does.
    pub fn handle(
        &mut self,
        message: &Message,
        known: &Known<'_>,
        outcome: &mut Outcome,
    ) -> Result<(), Refusal> {
        let due = message.time.map_or(Due::Now, Due::Time);
        let mut call = Call { message, known, outcome, due, seconds: 0.0, answer: None };
        let (address, offset) = (&*message.address, self.options.offset as usize);
        if crate::pattern::has_wildcards(address) {
            call.outcome.patterns += 1;
            if call.outcome.patterns > MOST_PATTERNS {
                let cause = format!("a packet may have {MOST_PATTERNS} addresses with wildcards");
                return Err(Refusal::Invalid(cause));
            }
            let mut result = Err(Refusal::Unknown);
            for (address, method, index) in self.table.search(address, offset, MOST_RESULTS) {
                result = result.or(self.call(&address, method, index, &mut call));
            }
            return result;
        }
        match self.table.find(address, offset) {
            Ok((method, index)) => self.call(address, method, index, &mut call),
            Err(Refusal::Unknown) if wonder::has(address) => self.wonder(&mut call),
            Err(Refusal::Unknown) => self.track(&mut call),
            Err(refusal) => Err(refusal),
        }
    }

    fn call(
        &mut self,
        address: &str,
        method: Method,
        index: usize,
        call: &mut Call<'_>,
    ) -> Result<(), Refusal> {
        let Outcome { events, edits, replies, .. } = &*call.outcome;
        if events.len() + edits.len() + replies.len() >= MOST_RESULTS {
            return Err(Refusal::Invalid("the packet asks for too much; split it".into()));
        }
        call.seconds = 0.0;
        match method {
            Method::Adm(method) => self.adm(method, index, call),
            Method::Native(method) => self.native(method, index, call),
            Method::Chain(owner) => chains::handle(owner(index), address, call),
        }?;
        call.outcome.replies.extend(call.answer.take().map(|answer| Message::new(address, answer)));
        Ok(())
    }

    /// An object's number on the network.
    fn number(&self, object: usize) -> usize {
        object + 1 + self.options.offset as usize
    }
}
