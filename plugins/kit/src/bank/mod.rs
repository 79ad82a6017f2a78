//! Host parameters, generated from knobs.
//!
//! A [`Bank`] goes into a plugin's `Params` as a `#[nested]` field. The audio thread compares
//! [`Bank::changes`] with what it saw last, and only then reads the values.

mod parameter;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};

use nice_plug::prelude::*;
use periphon_engine::knobs::{Knob, Knobs};
use periphon_ui::{Edit, text};

use self::parameter::{Parameter, from_plain, parameter};
use crate::editor::Host;

/// The values in force, which the parameters' callbacks keep up to date.
struct Values {
    changes: AtomicU32,
    bits: Box<[AtomicU64]>,
    is_overridden: Box<[AtomicBool]>,
}

impl Values {
    fn write(&self, index: usize, value: f64, is_override: bool) {
        self.bits[index].store(value.to_bits(), Ordering::Relaxed);
        self.is_overridden[index].store(is_override, Ordering::Relaxed);
        self.changes.fetch_add(1, Ordering::Release);
    }
}

/// Evaluates an expression on a [`Parameter`] of any type.
macro_rules! on_any {
    ($parameter:expr, $it:ident => $body:expr) => {
        match $parameter {
            Parameter::Number($it) => $body,
            Parameter::Stepped($it) => $body,
            Parameter::Switch($it) => $body,
        }
    };
}

/// One automatable, modulatable host parameter for each knob.
pub struct Bank {
    id_prefix: String,
    knobs: Vec<Knob>,
    parameters: Vec<Parameter>,
    values: Arc<Values>,
}

impl Bank {
    /// For the knobs of `start`, whose values become the defaults. An ID is `id_prefix` and the
    /// knob's key, and a name is `name_prefix` and the knob's name. No two banks of a plugin may
    /// have the same `id_prefix`.
    pub fn new(start: &dyn Knobs, id_prefix: &str, name_prefix: &str) -> Self {
        let mut knobs = start.describe();
        knobs.iter_mut().enumerate().for_each(|(index, knob)| knob.default = start.get(index));
        Self::from_knobs(knobs, id_prefix, name_prefix)
    }

    /// The same for a list that was put together by hand.
    pub fn from_knobs(mut knobs: Vec<Knob>, id_prefix: &str, name_prefix: &str) -> Self {
        knobs.iter_mut().for_each(|knob| knob.name.insert_str(0, name_prefix));
        let values = Arc::new(Values {
            changes: AtomicU32::new(1),
            bits: knobs.iter().map(|knob| knob.default.to_bits().into()).collect(),
            is_overridden: knobs.iter().map(|_| false.into()).collect(),
        });
        let parameters =
            knobs.iter().enumerate().map(|(index, knob)| parameter(knob, index, &values));
        Self { id_prefix: id_prefix.into(), parameters: parameters.collect(), knobs, values }
    }

    /// Tells hosts that the first knob, a switch, is the plugin's bypass.
    #[must_use]
    pub(crate) fn with_bypass_first(mut self) -> Self {
        let first = match self.parameters.remove(0) {
            Parameter::Switch(switch) => Parameter::Switch(switch.make_bypass()),
            other => other,
        };
        self.parameters.insert(0, first);
        self
    }

    /// The knobs, with their full names.
    pub fn knobs(&self) -> &[Knob] {
        &self.knobs
    }

    /// A count that moves whenever a value does. It starts at 1.
    #[inline]
    pub fn changes(&self) -> u32 {
        self.values.changes.load(Ordering::Acquire)
    }

    /// The value in force, with modulation.
    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        f64::from_bits(self.values.bits[index].load(Ordering::Relaxed))
    }

    /// Copies the values in force into settings of the type that the bank was made from.
    pub(crate) fn read_into<K: Knobs + ?Sized>(&self, settings: &mut K) {
        (0..self.knobs.len()).for_each(|index| settings.set(index, self.get(index)));
    }

    /// Puts a value in force until the host or the editor next changes the parameter, since a plugin
    /// cannot set its own. The state keeps it. Any thread may call this.
    pub(crate) fn set_override(&self, index: usize, value: f64) {
        let value = self.knobs[index].scale.nearest(value);
        self.values.write(index, value, value != self.host_value(index, true));
    }

    /// Whether [`Bank::set_override`] is in charge, not the host.
    pub(crate) fn is_overridden(&self, index: usize) -> bool {
        self.values.is_overridden[index].load(Ordering::Relaxed)
    }

    /// For an editor's controls.
    pub fn edit<'a>(&'a self, host: &'a Host) -> BankEdit<'a> {
        BankEdit { bank: self, host }
    }

    /// Puts a knob on a page of remote controls.
    pub fn add_to_page(&self, index: usize, page: &mut impl RemoteControlsPage) {
        on_any!(&self.parameters[index], it => page.add_param(it));
    }

    fn pointer(&self, index: usize) -> ParamPtr {
        on_any!(&self.parameters[index], it => it.as_ptr())
    }

    fn host_value(&self, index: usize, is_modulated: bool) -> f64 {
        fn plain<P: Param>(it: &P, is_modulated: bool) -> P::Plain {
            if is_modulated { it.modulated_plain_value() } else { it.unmodulated_plain_value() }
        }
        let Knob { scale, default, .. } = self.knobs[index];
        match &self.parameters[index] {
            Parameter::Number(it) => from_plain(scale, default, plain(it, is_modulated)),
            Parameter::Stepped(it) => plain(it, is_modulated).into(),
            Parameter::Switch(it) => u8::from(plain(it, is_modulated)).into(),
        }
    }

    /// Ends an override, if there is one.
    pub(crate) fn release(&self, index: usize) {
        if self.is_overridden(index) {
            self.values.write(index, self.host_value(index, true), false);
        }
    }

    fn overrides_key(&self) -> String {
        format!("{}overrides", self.id_prefix)
    }
}

#[allow(unsafe_code)]
// SAFETY: the pointers lead into `parameters`, which does not change once the bank is shared.
unsafe impl Params for Bank {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let entry = |(index, knob): (usize, &Knob)| {
            let group = knob.key.split_once('.').map(|(group, _)| text::title(group));
            (
                format!("{}{}", self.id_prefix, knob.key),
                self.pointer(index),
                group.unwrap_or_default(),
            )
        };
        self.knobs.iter().enumerate().map(entry).collect()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        let overridden = (0..self.knobs.len()).filter(|&index| self.is_overridden(index));
        let values: BTreeMap<_, _> =
            overridden.map(|index| (&self.knobs[index].key, self.get(index))).collect();
        let json = serde_json::to_string(&values).ok().filter(|_| !values.is_empty());
        json.map(|json| (self.overrides_key(), json)).into_iter().collect()
    }

    fn deserialize_fields(&self, fields: &BTreeMap<String, String>) {
        if crate::state::is_refused(fields) {
            return;
        }
        let stored =
            fields.get(&self.overrides_key()).and_then(|json| serde_json::from_str(json).ok());
        let values: BTreeMap<String, f64> = stored.unwrap_or_default();
        for (index, knob) in self.knobs.iter().enumerate() {
            match values.get(&knob.key) {
                Some(&value) => self.set_override(index, value),
                None => self.release(index),
            }
        }
    }
}

/// A [`Bank`] under edit. It shows values without their modulation.
pub struct BankEdit<'a> {
    bank: &'a Bank,
    host: &'a Host,
}

impl Edit for BankEdit<'_> {
    fn knobs(&self) -> &[Knob] {
        &self.bank.knobs
    }

    fn value(&self, index: usize) -> f64 {
        let Self { bank, host } = self;
        host.sent(bank.pointer(index)).unwrap_or_else(|| match bank.is_overridden(index) {
            true => bank.get(index),
            false => bank.host_value(index, false),
        })
    }

    fn begin(&mut self, index: usize) {
        self.host.begin(self.bank.pointer(index));
    }

    fn change(&mut self, index: usize, value: f64) {
        if !value.is_nan() {
            let scale = self.bank.knobs[index].scale;
            self.host.change(
                self.bank.pointer(index),
                scale.travel(value) as f32,
                scale.nearest(value),
            );
            self.bank.release(index);
        }
    }

    fn end(&mut self, index: usize) {
        self.host.end(self.bank.pointer(index));
    }
}

#[cfg(test)]
mod tests {
    use periphon_engine::knobs::Scale;

    use super::*;

    fn bank(scale: Scale) -> Bank {
        let mut knob = Knob::new("time", "Time", "", "ms", scale);
        knob.default = scale.range().0;
        Bank::from_knobs(vec![knob], "echo_", "Echo ")
    }

    #[test]
    fn typed_values_survive_the_host_exactly_and_at_the_travel_of_the_editor() {
        for scale in
            [Scale::Linear(-80.0, 1020.0), Scale::Logarithmic(0.1, 2e4), Scale::Tapered(0.0, 1e4)]
        {
            let bank = bank(scale);
            let Parameter::Number(parameter) = &bank.parameters[0] else { panic!() };
            for value in [0.5, 1.0, 12.5, 250.0, 333.33, 1000.0] {
                let travel = parameter.string_to_normalized_value(&format!("{value} ms")).unwrap();
                assert!((f64::from(travel) - scale.travel(value)).abs() < 1e-6);
                assert_eq!(from_plain(scale, 0.1, parameter.preview_plain(travel)), value);
            }
        }
    }

    #[test]
    fn an_override_is_stored_and_a_state_without_it_ends_it() {
        let (first, second) = (bank(Scale::Whole(1, 9)), bank(Scale::Whole(1, 9)));
        let (plain, seen) = (first.serialize_fields(), second.changes());
        first.set_override(0, 99.0);
        second.deserialize_fields(&first.serialize_fields());
        assert!(second.get(0) == 9.0 && second.is_overridden(0) && second.changes() != seen);
        second.deserialize_fields(&plain);
        assert!(second.get(0) == 1.0 && !second.is_overridden(0));
    }
}
