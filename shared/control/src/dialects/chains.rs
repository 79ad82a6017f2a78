//! `.../chain`, and the addresses below it.

use periphon_engine::chain::Entry;
use periphon_engine::processing::Owner;

use super::Call;
use super::native::write_value;
use crate::edit::find_knob;
use crate::{ChainEdit, Edit, Refusal};

/// Entries are looked up when the edit is made, since the same bundle may have added them.
pub(super) fn handle(owner: Owner, address: &str, call: &mut Call<'_>) -> Result<(), Refusal> {
    let project = call.known.project;
    let chain: &[Entry] = match owner {
        Owner::Object(object) => &project.object(object).chain,
        Owner::Speaker(channel) => project.speaker_chains.get(&channel).map_or(&[], |it| it),
    };
    let path = address.split_once("/chain/").map_or("", |(_, path)| path);
    let edit = match path {
        "" if call.is_query() => {
            call.answer = Some(chain.iter().map(|entry| entry.kind().into()).collect());
            return Ok(());
        }
        "" => ChainEdit::Replace(call.message.text(0)?.into()),
        "clear" => ChainEdit::Clear,
        "add" => ChainEdit::Add(new_entry(call.message.text(0)?)?.into()),
        _ => {
            let (number, key) = path.split_once('/').ok_or(Refusal::Unknown)?;
            let entry = number.parse::<u16>().ok().and_then(|number| number.checked_sub(1));
            let (entry, key) = (entry.ok_or(Refusal::Unknown)?.into(), key.replace('/', "."));
            if key == "remove" {
                ChainEdit::Remove(entry)
            } else if call.is_query() {
                let (index, knob) = find_knob(chain, entry, &key)?;
                call.answer = Some(write_value(&knob, chain[entry].knobs().get(index)));
                return Ok(());
            } else {
                let value = crate::Message::new(address, &call.message.arguments[..1]);
                ChainEdit::Turn(entry, key, value)
            }
        }
    };
    call.edit(Edit::Chain(owner, edit));
    Ok(())
}

fn new_entry(kind: &str) -> Result<Entry, Refusal> {
    Entry::all().into_iter().find(|entry| entry.kind() == kind).ok_or_else(|| {
        let kinds: Vec<&str> = Entry::all().iter().map(Entry::kind).collect();
        Refusal::Invalid(format!("there is no type `{kind}`; give one of {}", kinds.join(", ")))
    })
}
