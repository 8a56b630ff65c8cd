import math

import pytest
import torch

from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.autoencoder.transformer.decoder import Decoder, sinusoids
from latentseal.autoencoder.transformer.greedy import GreedyDecoder

STEPS = 12


def lively_decoder(variant):
    """Every weight differs from layer to layer, and the tokens depend on the latent and the prefix."""
    torch.manual_seed(0)
    decoder = Decoder(Architecture(variant=variant, hidden=16, layers=3, heads=4), 23, 32).eval()
    with torch.no_grad():
        for parameter in decoder.parameters():
            parameter.add_(torch.randn_like(parameter) * (0.25 if parameter.ndim == 2 else 0.05))
        decoder.stack.layers[-1].norm3.weight.normal_()  # Or a tied output just repeats its input.
    return decoder, torch.nn.functional.normalize(torch.randn(40, 32))


@torch.no_grad()
def plain_loop(decoder, latents):
    tokens = torch.ones(len(latents), 1, dtype=torch.long)
    for _ in range(STEPS):
        tokens = torch.cat([tokens, decoder(latents, tokens)[:, -1:].argmax(2)], dim=1)
    return tokens[:, 1:]


@pytest.mark.parametrize("variant", ["appendix", "released"])
def test_the_decoder_is_torchs_with_the_latent_as_memory(variant):
    decoder, latents = lively_decoder(variant)
    tokens = torch.randint(23, (len(latents), STEPS))
    inputs, memory = decoder.embed(tokens, torch.arange(STEPS)), latents[:, None].expand(-1, STEPS, -1)
    states = decoder.stack(inputs, memory, torch.nn.Transformer.generate_square_subsequent_mask(STEPS))
    torch.testing.assert_close(decoder(latents, tokens), decoder.output(states), atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("onednn", [True, False])
@pytest.mark.parametrize("variant", ["appendix", "released", "small"])
def test_cached_decoding_gives_the_plain_loops_tokens(variant, onednn, monkeypatch):
    if not onednn:  # The path that a GPU takes.
        monkeypatch.setattr(torch.backends.mkldnn, "is_available", lambda: False)
    decoder, latents = lively_decoder(variant)
    expected = plain_loop(decoder, latents)
    assert len(expected.unique(dim=0)) > 10
    greedy = GreedyDecoder(decoder, start=1, end=None)
    assert torch.equal(greedy(latents, STEPS), expected)
    assert torch.equal(torch.cat([greedy(row[None], STEPS) for row in latents]), expected)


@pytest.mark.parametrize("variant", ["appendix", "released"])
def test_rows_stop_at_whichever_token_is_the_end(variant):
    decoder, latents = lively_decoder(variant)
    endless = plain_loop(decoder, latents)
    for end in endless.unique().tolist():
        expected = endless.masked_fill((endless == end).cumsum(1) > 0, end)
        assert torch.equal(GreedyDecoder(decoder, 1, end)(latents, STEPS), expected)


def test_finished_rows_cost_nothing_more():
    decoder, latents = lively_decoder("released")
    firsts = plain_loop(decoder, latents)[:, 0]
    end = int(firsts.mode().values)
    ending, going = latents[firsts == end], latents[firsts != end][:1]
    sizes = []
    decoder.embedding.register_forward_hook(lambda _, inputs, output: sizes.append(len(output)))
    GreedyDecoder(decoder, 1, end)(ending, STEPS)
    assert sizes == [len(ending)]
    GreedyDecoder(decoder, 1, end)(torch.cat([ending, going]), STEPS)
    assert sizes[1:3] == [len(ending) + 1, 1]


def test_positions_follow_the_formula_with_the_first_zeroed():
    table = sinusoids(torch.arange(8), 16)
    assert not table[0].any()
    angle = 7 / 10_000 ** (6 / 16)
    assert table[7, 6:8].tolist() == pytest.approx([math.sin(angle), math.cos(angle)], abs=1e-6)


def test_appendix_decoder_scales_adds_positions_and_ties():
    decoder = Decoder(Architecture(layers=1, hidden=4), 23, 16)
    expected = 4 * decoder.embedding.weight[5] + sinusoids(torch.tensor(3), 16)
    torch.testing.assert_close(decoder.embed(torch.tensor(5), torch.tensor(3)), expected)
    assert decoder.output.weight is decoder.embedding.weight


def test_the_released_decoder_has_the_papers_size_and_runs_every_step():
    greedy = GreedyDecoder(Decoder(Architecture(variant="released"), 50_368, width=256), start=0, end=None)
    assert round(sum(weight.numel() for weight in greedy.decoder.parameters()) / 1e6) == 42
    assert greedy(torch.eye(2, greedy.width), 3).shape == (2, 3)
