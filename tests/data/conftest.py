from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from greyexp.errors import GreyexpError

CONF = Path(__file__).parents[2] / "conf"


@pytest.fixture
def read(tmp_path):
    """Load text, bytes or a path with the given dataset keys."""

    def read(content, **keys):
        path = content
        if not isinstance(content, Path):
            path = tmp_path / "table.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(DatasetConfig(path=str(path), **keys), tmp_path)

    return read


@pytest.fixture
def table(read):
    """Like `read`, as {series: {period: value}}."""

    def table(content, **keys):
        return {
            series.name: dict(
                zip(series.calendar.labels(len(series.values)), series.values.tolist(), strict=True)
            )
            for series in read(content, **keys).series
        }

    return table


@pytest.fixture
def refusal(read):
    """The one-line message with which a file is refused."""

    def refusal(content, **keys):
        with pytest.raises(GreyexpError) as caught:
            read(content, **keys)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal


@pytest.fixture
def named():
    """A shipped data set's config. By default its address is a closed port on loopback."""

    def named(name, *overrides):
        with initialize_config_dir(str(CONF), version_base=None):
            config = compose(f"dataset/{name}", ["dataset.url=http://127.0.0.1:9/", *overrides])
        return DatasetConfig.parse(OmegaConf.to_container(config.dataset))

    return named
