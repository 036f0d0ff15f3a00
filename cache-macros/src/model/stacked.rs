//! An item with several `#[cached_proxy]` has one `#[invalidates]` for all its proxies, which may
//! name a method that only another of them caches.

use super::whole::Model;
use crate::options::Invalidates;

pub fn fit_targets(model: &mut Model) {
    for index in 0..model.methods.len() {
        if !model.methods[index].is_stacked {
            continue;
        }
        let mut updates = std::mem::take(&mut model.methods[index].updates);
        updates.retain(|update| model.is_cached_here(&update.method) == Some(true));
        model.methods[index].updates = updates;

        if let Some(targets) = model.methods[index].invalidates.take() {
            let fitted = targets.into_iter().filter_map(|target| fitted(model, target)).collect();
            model.methods[index].invalidates = Some(fitted);
        }
    }
}

fn fitted(model: &Model, target: Invalidates) -> Option<Invalidates> {
    let Invalidates::Method(path, _) = &target else { return Some(target) };
    match model.is_cached_here(path) {
        Some(true) => Some(target),
        Some(false) => None,
        // The method is in another block, and there is no telling whether this proxy has it.
        None => Some(Invalidates::All),
    }
}
