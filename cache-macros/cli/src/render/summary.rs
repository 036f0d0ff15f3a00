//! What the user reads when the module is done.

use super::layout;
use crate::plan::{LeftOut, Plan, Proxy, UNAWAITED_WRITE, Verdict};

const REMINDER: &str = "A cached method does not run on a hit. If one above has side effects, or \
    must give a new answer each time, pass it to `--exclude`.";

const WRITES: &str = "A write is told by its name alone, and invalidates all of its proxy's \
    entries. If one above is a read, list it in `--include` with the other reads.";

/// Lists the cached methods and the writes; with `reasons`, the others too.
pub fn summary(plan: &Plan, reasons: bool) -> String {
    let mut lines = vec![String::new()];
    for proxy in &plan.proxies {
        lines.extend(proxy_lines(proxy, reasons));
    }
    for item in &plan.left_out {
        lines.push(format!("{} has no proxy: {}", item.name, item.reason));
    }

    let count = |test: fn(&Verdict) -> bool| {
        plan.proxies.iter().flat_map(Proxy::methods).filter(|method| test(&method.verdict)).count()
    };
    let cached = count(|verdict| matches!(verdict, Verdict::Cached { .. }));
    let writes = count(|verdict| *verdict == Verdict::Write);
    let forwarded = writes + count(|verdict| matches!(verdict, Verdict::Forwarded { .. }));
    let constructors = count(|verdict| *verdict == Verdict::Constructor);
    let left_out = plan.proxies.iter().flat_map(|proxy| &proxy.left_out).chain(&plan.left_out);
    let left_out: usize = left_out.map(|item| item.methods.len()).sum();
    lines.push(String::new());
    lines.push(format!(
        "Methods: {cached} cached, {forwarded} forwarded, {constructors} mirrored as constructors, \
         {left_out} left out. The module gives the reasons."
    ));
    if cached > 0 {
        lines.extend(layout::paragraph("", REMINDER));
    }
    if writes > 0 {
        lines.extend(layout::paragraph("", WRITES));
    }
    lines.join("\n")
}

fn proxy_lines(proxy: &Proxy, reasons: bool) -> Vec<String> {
    let names = |test: fn(&Verdict) -> bool| {
        let methods = proxy.methods().filter(|method| test(&method.verdict));
        methods.map(|method| method.name.as_str()).collect::<Vec<_>>().join(", ")
    };
    let cached = names(|verdict| matches!(verdict, Verdict::Cached { .. }));
    let what = if cached.is_empty() { " nothing" } else { ":" };
    let mut lines = vec![format!("{} ({}) caches{what}", proxy.name, proxy.subject.join("::"))];
    lines.extend(layout::paragraph(layout::INDENT, &cached));
    let writes = names(|verdict| *verdict == Verdict::Write);
    let unawaited =
        names(|it| matches!(it, Verdict::Forwarded { reason, .. } if reason == UNAWAITED_WRITE));
    for (heading, names) in [
        ("  takes for writes, which invalidate all:", writes),
        (
            "  cannot wait for these writes, so call `cache().invalidate_all()` after them:",
            unawaited,
        ),
    ] {
        lines.extend((!names.is_empty()).then(|| heading.to_owned()));
        lines.extend(layout::paragraph(layout::INDENT, &names));
    }
    if reasons {
        for method in proxy.methods() {
            if let Verdict::Forwarded { reason, .. } = &method.verdict {
                lines.push(format!("  forwards {}: {reason}", method.name));
            }
        }
        let left_out = |item: &LeftOut| format!("  leaves out {}: {}", item.name, item.reason);
        lines.extend(proxy.left_out.iter().map(left_out));
    }
    lines
}
