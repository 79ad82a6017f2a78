//! Every knob of a chain in one list, with the macros that turn some, in a form that the audio
//! thread can use.

use periphon_engine::chain::ChainPlayer;
use periphon_engine::knobs::Scale;
use periphon_formats::chain::Target;
use periphon_plugin_kit::bank::Bank;
use periphon_remote::{Cue, Turn};

use crate::content::Content;

struct Mapping {
    parameter: usize,
    /// A place in [`Plan::turns`].
    turn: usize,
    scale: Scale,
    target: Target,
}

#[derive(Default)]
pub(crate) struct Plan {
    turns: Vec<Turn>,
    mappings: Vec<Mapping>,
    /// The values that the chain was built with, and those that the node's copy of it has.
    built: Vec<f64>,
    sent: Vec<f64>,
    is_all_sent: bool,
    /// The macros' count of changes when the chain last got its knobs.
    changes: Option<u32>,
}

impl Plan {
    pub(crate) fn new(content: &Content) -> Self {
        let turns: Vec<Turn> = (0..=u16::MAX)
            .zip(&content.chain)
            .flat_map(|(entry, it)| {
                let knobs = it.knobs();
                (0..knobs.count()).map(move |knob| Turn {
                    entry,
                    knob: knob as u16,
                    value: knobs.get(knob),
                })
            })
            .collect();
        let mapping = |parameter, target: &Target| {
            let (index, knob) = target.find(&content.chain)?;
            let first = turns.partition_point(|it| usize::from(it.entry) + 1 < target.entry);
            Some(Mapping {
                parameter,
                turn: first + index,
                scale: knob.scale,
                target: target.clone(),
            })
        };
        let macros = content.macros.iter().enumerate();
        let targets = macros.flat_map(|(index, it)| it.targets.iter().map(move |it| (index, it)));
        let mappings = targets.filter_map(|(index, target)| mapping(index, target)).collect();
        let built: Vec<f64> = turns.iter().map(|it| it.value).collect();
        Self { turns, mappings, sent: built.clone(), built, is_all_sent: false, changes: None }
    }

    /// Takes over the chain of `old`, which has the same shape.
    pub(crate) fn succeed(&mut self, old: &mut Self) {
        std::mem::swap(&mut self.built, &mut old.built);
        std::mem::swap(&mut self.sent, &mut old.sent);
    }

    /// Turns the knobs that are not where they should be.
    pub(crate) fn apply(&mut self, macros: &Bank, player: &mut ChainPlayer) {
        let changes = macros.changes();
        let seen = self.changes.replace(changes);
        if seen == Some(changes) {
            return;
        }
        let mut turn = |it: &Turn| player.set(it.entry.into(), it.knob.into(), it.value);
        for it in &self.mappings {
            self.turns[it.turn].value = it.target.value_at(it.scale, macros.get(it.parameter));
        }
        match seen {
            None => self.turns.iter().for_each(turn),
            Some(_) => self.mappings.iter().for_each(|it| turn(&self.turns[it.turn])),
        }
        self.is_all_sent = false;
    }

    /// The player has missed some turns.
    pub(crate) fn forget_applied(&mut self) {
        self.changes = None;
    }

    /// A node that joins has the chain as it was built.
    pub(crate) fn forget_sent(&mut self) {
        self.sent.iter_mut().zip(&self.built).for_each(|(sent, built)| *sent = *built);
        self.is_all_sent = false;
    }

    /// Gives `cue` as many as it holds of the turns that the node has not had.
    pub(crate) fn send(&mut self, cue: &mut Cue) {
        cue.turns.clear();
        if !self.is_all_sent {
            let unsent =
                self.turns.iter().zip(&mut self.sent).filter(|(turn, sent)| turn.value != **sent);
            for (turn, sent) in unsent.take(Cue::MOST_TURNS) {
                cue.turns.push(*turn);
                *sent = turn.value;
            }
            self.is_all_sent = cue.turns.len() < Cue::MOST_TURNS;
        }
    }
}
