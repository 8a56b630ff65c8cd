"""What `latentseal list` shows. It imports no method's code and uses no network."""

import textwrap

import attacks
from attacks import adversarial
from latentseal import assets
from latentseal.bench.config import known_corpora
from latentseal.cards.references import find_references
from latentseal.cards.registry import Registry
from latentseal.cards.schema import Card
from latentseal.cli import console
from latentseal.errors import LatentSealError

_WIDTH = 100


def _needs(settings: object) -> list[str]:
    """What the references in `settings` still need."""
    downloads, needs = [], []
    for kind, name in find_references(settings):
        try:
            if kind != "asset":
                needs.append("training by an experiment")
            elif assets.is_local(name):
                continue
            elif assets.can_fetch(name):
                downloads.append(name)
            else:
                needs.append(f"your own copy of {name}")
        except LatentSealError as error:
            needs.append(f"a fix ({error})")
    return [*dict.fromkeys(needs), *([f"a download ({', '.join(downloads)})"] if downloads else [])]


def _status(needs: list[str]) -> str:
    return f"needs {'; '.join(needs)}" if needs else "ready"


def _installs(card: Card) -> list[str]:
    try:
        lack = card.lack()
    except LatentSealError as error:
        return [f"a fix ({error})"]
    return [lack[0] + (f" ({lack[1]})" if lack[1] else "")] if lack else []


def _show_card(card: Card, width: int) -> None:
    needs = [*_installs(card), *_needs([part.args for part in card.parts().values()])]
    console.show(f"  {card.name:{width}}  {_status(needs)}")
    _show_detail(card.description, width)


def _show_detail(text: str, width: int) -> None:
    for line in textwrap.wrap(text, max(_WIDTH - width - 4, 40), break_on_hyphens=False):
        console.show(f"  {'':{width}}  {line}")


def show_inventory() -> None:
    registry, corpora = Registry(), known_corpora()
    suites = {f"suite {suite}": names for suite, names in attacks.SUITES.items()}
    width = max(map(len, [*registry.methods, *registry.attacks, *registry.metrics, *suites, *corpora]))

    console.show("Methods")
    for _, method in sorted(registry.methods.items()):
        _show_card(method, width)
    console.show("")
    console.show("Attacks")
    for suite, names in suites.items():
        console.show(f"  {suite:{width}}  ready")
        _show_detail(", ".join(names), width)
    console.show(f"  {f'suite {adversarial.SUITE}':{width}}  ready")
    _show_detail(f"{', '.join(adversarial.NAMES)}; the first downloads a ResNet-18", width)
    for _, attack in sorted(registry.attacks.items()):
        _show_card(attack, width)
    console.show("")
    console.show("Metrics")
    for _, metric in sorted(registry.metrics.items(), key=lambda item: (item[1].metric.kind, item[0])):
        _show_card(metric, width)
        better = "higher" if metric.metric.higher_is_better else "lower"
        _show_detail(f"Of {metric.metric.kind.replace('image', 'images')}; {better} is better", width)
    console.show("")
    console.show("Corpora")
    for name, corpus in sorted(corpora.items()):
        console.show(f"  {name:{width}}  {_status(_needs(corpus.model_dump()))}")
