//! What 64 objects at 240 Hz cost, from a UDP socket on loopback to the engine's controls.
//!
//! `cargo run --release -p periphon-control --example osc_flood`

use std::net::UdpSocket;
use std::time::{Duration, Instant};

use periphon_control::{
    Argument, Dialects, Known, MOST_PACKET_BYTES, Message, Outcome, Overlay, Schedule, Timebase,
    decode, mailbox,
};
use periphon_engine::console::Project;
use periphon_engine::{Controls, TICK_SAMPLES};

const OBJECTS: usize = 64;
const FRAMES_PER_SECOND: u64 = 240;
const SECONDS: u64 = 10;
const RATE: u64 = 48_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (socket, client) = (UdpSocket::bind("127.0.0.1:0")?, UdpSocket::bind("127.0.0.1:0")?);
    client.connect(socket.local_addr()?)?;
    socket.set_read_timeout(Some(Duration::from_secs(1)))?;
    let (mut dialects, mut overlay) = (Dialects::new(OBJECTS, 16), Overlay::new(OBJECTS, 16));
    let (project, mut outcome) = (Project::default(), Outcome::default());
    let (sender, receiver) = mailbox();
    let (mut schedule, timebase) =
        (Schedule::new(RATE as f64, OBJECTS), Timebase::new(RATE as f64));
    let (mut controls, mut buffer) = (Controls::new(OBJECTS), vec![0; MOST_PACKET_BYTES]);
    let (mut time_samples, mut costs) = (0, Vec::new());
    for frame in 1..=SECONDS * FRAMES_PER_SECOND {
        let azimuth = (frame % 180) as f32;
        for object in 1..=OBJECTS {
            let place = [azimuth, 10.0, 0.5].map(Argument::Float);
            client.send(&Message::new(format!("/adm/obj/{object}/aed"), place).encode())?;
        }
        let start = Instant::now();
        for _ in 0..OBJECTS {
            let length = socket.recv(&mut buffer)?;
            let known = Known::new(&overlay, &project, false, 0.0);
            outcome.clear();
            for message in decode(&buffer[..length])? {
                dialects.handle(&message, &known, &mut outcome)?;
            }
            sender.send(&outcome.events)?;
        }
        while time_samples < frame * RATE / FRAMES_PER_SECOND {
            time_samples += TICK_SAMPLES as u64;
            overlay.follow(&controls);
            receiver.collect(time_samples, &timebase, &mut schedule);
            schedule.advance(time_samples, &mut overlay);
            overlay.apply(&mut controls);
        }
        costs.push(start.elapsed());
        let is_fresh = |it: &periphon_engine::ObjectControls| {
            it.position.polar_coordinates()[0] == f64::from(azimuth)
        };
        assert!(controls.objects.iter().all(is_fresh), "an object is stale");
    }
    costs.sort();
    let percent = |cost: Duration| 100.0 * cost.as_secs_f64() * FRAMES_PER_SECOND as f64;
    let [median, slow] = [50, 90].map(|rank| percent(costs[costs.len() * rank / 100]));
    println!("{OBJECTS} objects at {FRAMES_PER_SECOND} Hz: {median:.2}% of a core in the median");
    println!("frame, and {slow:.2}% at the 90th percentile");
    Ok(())
}
