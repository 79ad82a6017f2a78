//! Edits as the editor makes them.

use periphon_engine::chain::Entry;
use periphon_engine::processor::Transport;
use periphon_formats::chain::Target;
use periphon_remote::Cue;

use crate::content::Content;
use crate::plan::Plan;
use crate::runner::Runner;
use crate::workshop::Workshop;

pub(crate) fn gain(level_db: f64) -> Entry {
    let mut entry = Entry::Gain(Default::default());
    entry.knobs_mut().set(0, level_db);
    entry
}

#[test]
fn edits_of_knobs_entries_and_targets_reach_the_sound() {
    let workshop = Workshop::new(1);
    let mut runner = Runner::new(&workshop, (48_000.0, true), 512).unwrap();
    let mut level_after = |edit: &dyn Fn(&mut Content)| {
        let mut content = workshop.content.get().with_macros_at(|_| 0.0);
        edit(&mut content);
        workshop.store(content);
        let mut audio = [1.0_f32; 16_000];
        runner.process(&mut [&mut audio], Transport::default(), &[]);
        (20.0 * audio[15_999].log10()).round()
    };
    assert_eq!(level_after(&|it| it.chain.push(gain(-6.0))), -6.0);
    assert_eq!(level_after(&|it| it.chain[0] = gain(-9.0)), -9.0);
    let mut target = Target::new(1, &gain(0.0).knobs().describe()[0]);
    target.from = -30.0;
    assert_eq!(level_after(&|it| it.macros[7].targets.push(target.clone())), -30.0);
    let insert = |it: &mut Content| {
        let before = it.chain.clone();
        it.chain.insert(0, gain(4.0));
        it.follow_entries(&before);
    };
    assert_eq!(level_after(&insert), -26.0);
    assert_eq!(level_after(&|it| it.remote.enabled = true), -26.0);
    assert_eq!(runner.latency_samples(), 768);
}

#[test]
fn more_turns_than_a_cue_holds_all_reach_a_node_and_again_the_next() {
    let plan =
        |level_db| Plan::new(&Content { chain: vec![gain(level_db); 100], ..Content::default() });
    let mut new = plan(-3.0);
    new.succeed(&mut plan(0.0));
    for _ in 0..2 {
        let (mut cue, mut turns) = (Cue::default(), Vec::new());
        for _ in 0..4 {
            new.send(&mut cue);
            turns.extend(cue.turns.iter().map(|it| (it.entry, it.knob, it.value)));
        }
        assert!(turns.into_iter().eq((0..100).map(|entry| (entry, 0, -3.0))));
        new.forget_sent();
    }
}
