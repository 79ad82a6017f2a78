use super::*;
use crate::filters::Gain;
use crate::processor::NoFiles;
use crate::testing::{RATE, chain_player, run_chain, sine, stray_energy_db};

fn gain(db: f64) -> Entry {
    Entry::Gain(Gain { db, bypass: false })
}

#[test]
fn entries_run_in_a_row_and_knobs_set_before_the_start_do_not_glide() {
    let mut player = chain_player(&[gain(-20.0), gain(0.0)], 1);
    player.set(1, 0, 6.0);
    let output = run_chain(&mut player, &[vec![1.0; 300]], 7);
    assert!(output[0].iter().all(|x| (x - 10f32.powf(-14.0 / 20.0)).abs() < 1e-6));
}

#[test]
fn turned_knobs_and_new_chains_do_not_click() {
    let input = sine(2000.0, 48_000);
    let mut player = chain_player(&[gain(0.0)], 1);
    let mut output = run_chain(&mut player, &[input[..16_001].to_vec()], 500).remove(0);
    assert!(player.adopt(&[gain(-20.0)]) && !player.adopt(&[]));
    output.extend(run_chain(&mut player, &[input[16_001..32_003].to_vec()], 500).remove(0));
    assert!(player.swap(Chain::default()).is_ok());
    output.extend(run_chain(&mut player, &[input[32_003..].to_vec()], 500).remove(0));
    assert!((output[31_998] / input[31_998] - 0.1).abs() < 1e-4);
    assert_eq!(output[40_000..], input[40_000..]);
    assert!(player.take_retired().is_some());
    assert!(stray_energy_db(&[output], 2000.0) < -70.0);
}

#[test]
fn a_value_out_of_range_names_its_entry_and_key() {
    let built = Chain::new(&[gain(0.0), gain(f64::NAN)], &Format::new(RATE, 1, &NoFiles));
    assert_eq!(built.err().map(|it| (it.entry, it.error.key)), Some((1, "db".into())));
}
