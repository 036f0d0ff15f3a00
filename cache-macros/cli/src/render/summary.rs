//! What the user reads when the module is done.

use super::layout;
use crate::plan::{LeftOut, Plan, Proxy, Verdict};

const REMINDER: &str = "A cached method does not run on a hit. If one above has side effects, or \
    must give a new answer each time, pass it to `--exclude`.";

/// Lists the cached methods; with `reasons`, the others too.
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
    let forwarded = count(|verdict| matches!(verdict, Verdict::Forwarded { .. }));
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
    lines.join("\n")
}

fn proxy_lines(proxy: &Proxy, reasons: bool) -> Vec<String> {
    let cached = proxy.methods().filter(|method| matches!(method.verdict, Verdict::Cached { .. }));
    let cached: Vec<_> = cached.map(|method| method.name.as_str()).collect();
    let what = if cached.is_empty() { " nothing" } else { ":" };
    let mut lines = vec![format!("{} ({}) caches{what}", proxy.name, proxy.subject.join("::"))];
    lines.extend(layout::paragraph(layout::INDENT, &cached.join(", ")));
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
