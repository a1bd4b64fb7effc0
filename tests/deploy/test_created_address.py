import pytest
from web3.utils.address import get_create_address

from fairbook.deploy.deployer import created_address


@pytest.mark.parametrize("sender", ["0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266", "0x" + "00" * 19 + "01"])
@pytest.mark.parametrize("nonce", [0, 1, 127, 128, 255, 256, 2**64 - 2])
def test_the_address_of_a_creation_is_the_one_that_web3_expects(sender, nonce):
    assert created_address(sender, nonce) == get_create_address(sender, nonce)
