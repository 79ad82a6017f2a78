use super::*;

fn with_file() -> Convolver {
    Convolver { file: Some("room.wav".into()), ..Convolver::default() }
}

fn play(settings: Convolver, file: &[Vec<f32>], inputs: &[Vec<f32>]) -> Vec<Vec<f32>> {
    let player = player_with(Entry::Convolver(settings), inputs.len(), &OneFile(file.to_vec()));
    run_chain(&mut player.unwrap(), inputs, 333)
}

#[test]
fn every_routing_is_within_minus_100_db_of_direct_convolution() {
    let file: Vec<_> = (0..4).map(|seed| noise(5000, seed)).collect();
    let inputs: Vec<_> = (4..8).map(|seed| noise(7000, seed)).collect();
    // For each output, its pairs of input and response.
    type Routing<'a> = &'a [&'a [(usize, usize)]];
    let routings: [(usize, Routing); 4] = [
        (1, &[&[(0, 0)], &[(1, 0)]]),
        (2, &[&[(0, 0)], &[(1, 1)]]),
        (4, &[&[(0, 0), (1, 2)], &[(0, 1), (1, 3)]]),
        (4, &[&[(0, 0)], &[(1, 1)], &[(2, 2)], &[(3, 3)]]),
    ];
    for (count, routing) in routings {
        let outputs = play(with_file(), &file[..count], &inputs[..routing.len()]);
        for (output, paths) in outputs.iter().zip(routing) {
            let direct = |n: usize| {
                let pairs = paths
                    .iter()
                    .flat_map(|it| file[it.1].iter().zip(inputs[it.0][..=n].iter().rev()));
                pairs.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>() as f32
            };
            let (found, expected): (Vec<_>, Vec<_>) =
                (0..7000).step_by(11).map(|n| (output[n], direct(n))).unzip();
            println!("{:.1} dB", error_db(&found, &expected));
            assert!(error_db(&found, &expected) < -100.0);
        }
    }
}

#[test]
fn trims_reverse_pre_delay_and_mix_shape_the_response() {
    let file = [(1..=1000).map(|n| n as f32 / 1000.0).collect::<Vec<_>>()];
    let settings = Convolver {
        start: 10.0,
        end: 50.0,
        fade: 50.0,
        reverse: true,
        pre_delay_ms: 5.0,
        mix: 25.0,
        ..with_file()
    };
    let player =
        player_with(Entry::Convolver(settings.clone()), 1, &OneFile(file.to_vec())).unwrap();
    assert_eq!((player.latency_samples(), player.tail_samples()), (0, 639));
    let output = play(settings, &file, &impulse(0, 1, 1000)).remove(0);
    for (n, expected) in
        [(0, 0.75), (239, 0.0), (240, 0.225), (440, 0.175), (540, 0.075), (640, 0.0)]
    {
        assert!((output[n] - expected).abs() < 1e-5, "sample {n}: {}", output[n]);
    }
}

#[test]
fn channels_without_a_response_pass_and_so_does_everything_without_a_file() {
    let inputs: Vec<_> = (0..4).map(|seed| noise(500, seed)).collect();
    assert!(play(with_file(), &vec![vec![0.5]; 3], &inputs)[3] == inputs[3]);
    assert!(run(Entry::Convolver(Convolver::default()), &inputs) == inputs);
}

#[test]
fn files_that_do_not_fit_are_refused() {
    for (file, key) in [
        (vec![vec![0.0; 1_500_000]], "file"),
        (vec![vec![]], "file"),
        (vec![vec![1.0]; 3], "channels"),
    ] {
        let error =
            player_with(Entry::Convolver(with_file()), 2, &OneFile(file)).err().unwrap().error;
        assert!(error.key == key && error.cause.contains("room.wav"), "{error}");
    }
}

#[test]
fn a_room_keeps_the_energy_and_fills_every_speaker_but_the_lfe() {
    let room = Entry::Convolver(Convolver { space: Space::Room, ..Convolver::default() });
    for (layout, channels, sounding) in [("stereo", 2, 2), ("5.1", 16, 5)] {
        let mut player = player_on(room.clone(), layout, channels);
        let length = player.tail_samples() + 1;
        let energies: Vec<_> = run_chain(&mut player, &impulse(1, channels, length), 500)
            .iter()
            .map(|it| energy(it))
            .collect();
        assert!((energies.iter().sum::<f64>() - 1.0).abs() < 0.25, "{energies:?}");
        assert_eq!(energies.iter().filter(|&&it| it > 0.05).count(), sounding, "{energies:?}");
        assert!(energies.get(3).is_none_or(|&lfe| lfe == 0.0));
    }
}
