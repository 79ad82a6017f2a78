//! Connects the editor's OSC page to the instance.

use std::sync::atomic::Ordering;

use periphon_ui::stage::Network;

use super::super::Parameters;
use super::{Osc, Remote};
use crate::lock;

impl Remote {
    /// What the page edits and shows in one frame.
    pub(in crate::console) fn network<'a>(
        &self,
        parameters: &Parameters,
        osc: &'a mut Osc,
    ) -> Network<'a> {
        let (addresses, troubles) =
            ([osc.listen.clone(), osc.destination.clone()], lock(&self.troubles).clone());
        let mut network = Network::new(osc, addresses);
        network.troubles = [troubles.receiving, troubles.sending];
        network.traffic =
            lock(&self.session).as_ref().map(|it| it.traffic.clone()).unwrap_or_default();
        for (name, choice) in [("Layout", &parameters.layout), ("Renderer", &parameters.renderer)] {
            network.held.extend(choice.overridden_name().map(|it| (name.into(), it.into())));
        }
        for bank in parameters.parts.0.iter().map(|part| &part.bank) {
            let held =
                bank.knobs().iter().enumerate().filter(|(index, _)| bank.is_overridden(*index));
            network.held.extend(held.map(|(index, knob)| {
                (knob.name.clone(), periphon_ui::text::value(knob, bank.get(index)))
            }));
        }
        network
    }

    /// Does what the user has asked for on the page, and returns its addresses.
    pub(in crate::console) fn follow(
        &self,
        parameters: &Parameters,
        page: Network<'_>,
    ) -> [String; 2] {
        if page.wants_recentre {
            self.with_session(parameters, |session| session.recentre(parameters));
        }
        if page.wants_release {
            [&parameters.layout, &parameters.renderer].iter().for_each(|it| it.set_override(None));
            for bank in parameters.parts.0.iter().map(|part| &part.bank) {
                (0..bank.knobs().len()).for_each(|index| bank.release(index));
            }
            self.releases[1].store(true, Ordering::Release);
        }
        page.addresses
    }
}
