// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice A token that takes on, by name, the habits of real ones. Anyone may mint it and change it.
contract OddToken {
    mapping(string habit => bool) private _has;
    mapping(bytes4 selector => bytes) private _answers;
    mapping(address => uint256) private _balances;
    mapping(address => bool) private _blocked;
    mapping(address => mapping(address => uint256)) public allowance;
    uint256 public totalSupply;
    uint256 private _percent = 100;
    address private _secondAddress;

    function set(string calldata habit) external {
        _has[habit] = true;
    }

    /// @notice Sets the raw answer of a function that is not written here, such as `symbol`.
    function answer(bytes4 selector, bytes calldata data) external {
        _answers[selector] = data;
    }

    function deny(address account) external {
        _blocked[account] = true;
    }

    function rebase(uint256 percent) external {
        _percent = percent;
    }

    function setSecondAddress(address proxy) external {
        _secondAddress = proxy;
    }

    function mint(address to, uint256 amount) external {
        _balances[to] += amount;
        totalSupply += amount;
    }

    function balanceOf(address account) public view returns (uint256) {
        if (_has["no balances"]) _fail("switched off");
        return _balances[account] * _percent / 100;
    }

    function approve(address spender, uint256 amount) external {
        if (_has["no zero approval"] && amount == 0) _fail("zero approval");
        if (_has["approval race"] && amount != 0 && allowance[_caller()][spender] != 0) _fail("clear it first");
        if (_has["uint96"] && amount > type(uint96).max) _fail("over 96 bits");
        allowance[_caller()][spender] = amount;
        _return(!_has["approve says false"]);
    }

    function transfer(address to, uint256 amount) external {
        _move(_caller(), to, amount);
        _return(!_has["transfer says false"]);
    }

    function transferFrom(address from, address to, uint256 amount) external {
        if (allowance[from][_caller()] < amount) _fail("allowance");
        allowance[from][_caller()] -= amount;
        _move(from, to, amount);
        _return(true);
    }

    fallback(bytes calldata) external payable returns (bytes memory data) {
        data = _answers[msg.sig];
        if (data.length == 0 && !_has["phantom functions"]) _fail("no such function");
    }

    function _move(address from, address to, uint256 amount) private {
        if (_has["max is all"] && amount == type(uint256).max) amount = balanceOf(from);
        if (_has["paused"]) _fail("paused");
        if (_blocked[from] || _blocked[to]) _fail("blocked");
        if (_has["no zero transfer"] && amount == 0) _fail("zero transfer");
        if (_has["uint96"] && amount > type(uint96).max) _fail("over 96 bits");
        uint256 debit = _has["fee on top"] ? amount + amount / 100 : amount;
        if (balanceOf(from) < debit) _fail("balance");
        _balances[from] -= debit * 100 / _percent;
        _balances[to] += (_has["fee"] ? amount - amount / 100 : amount) * 100 / _percent;
    }

    function _caller() private view returns (address) {
        return msg.sender == _secondAddress ? address(bytes20(msg.data[msg.data.length - 20:])) : msg.sender;
    }

    function _fail(string memory reason) private view {
        if (_has["false on failure"]) _return(false);
        if (_has["throws"]) {
            assembly {
                invalid()
            }
        }
        revert(reason);
    }

    function _return(bool result) private view {
        bytes memory data = new bytes(_has["no return value"] ? 0 : _has["padded returns"] ? 4096 : 32);
        if (result && data.length != 0) data[31] = 0x01;
        assembly {
            return(add(data, 32), mload(data))
        }
    }
}

/// @notice Another address for the same balances.
contract SecondAddress {
    address private immutable TOKEN;

    constructor(address token) {
        TOKEN = token;
    }

    fallback(bytes calldata call) external returns (bytes memory) {
        (bool ok, bytes memory data) = TOKEN.call(abi.encodePacked(call, msg.sender));
        require(ok);
        return data;
    }
}
