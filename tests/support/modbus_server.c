/* A Modbus server on libmodbus, which shares no code with the driver.
 *
 * Usage: modbus_server tcp PORT     listens on 127.0.0.1; a unit that was never set gets exception 11, and 222 gets 2
 *        modbus_server rtu DEVICE   19200 8N1, as unit 1
 *
 * Each line of standard input, "UNIT TABLE ADDRESS VALUE...", sets registers or bits and is answered with "ok".
 * The server ends with its input.
 */
#include <modbus.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { INPUT, LISTENER, FIRST_CLIENT, SLOTS = 32, ADDRESSES = 65536, REFUSING_UNIT = 222 };
static modbus_mapping_t *units[256];

static int set_values(void) {
    static char line[1 << 16];
    if (!fgets(line, sizeof line, stdin)) return 0;
    int unit = atoi(strtok(line, " ")) & 255;
    char table = strtok(NULL, " ")[0];
    int address = atoi(strtok(NULL, " "));
    if (!units[unit]) units[unit] = modbus_mapping_new(ADDRESSES, ADDRESSES, ADDRESSES, ADDRESSES);
    for (char *word; (word = strtok(NULL, " \n")) && address < ADDRESSES; address++) {
        if (table == 'h') units[unit]->tab_registers[address] = atoi(word);
        if (table == 'i') units[unit]->tab_input_registers[address] = atoi(word);
        if (table == 'c') units[unit]->tab_bits[address] = atoi(word);
        if (table == 'd') units[unit]->tab_input_bits[address] = atoi(word);
    }
    puts("ok");
    return 1;
}

static int answer(modbus_t *bus) {
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    int length = modbus_receive(bus, request);
    if (length <= 0) return length;
    int id = request[modbus_get_header_length(bus) - 1];
    if (id == REFUSING_UNIT) return modbus_reply_exception(bus, request, MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS);
    modbus_mapping_t *unit = units[id];
    if (unit) return modbus_reply(bus, request, length, unit);
    return modbus_reply_exception(bus, request, MODBUS_EXCEPTION_GATEWAY_TARGET);
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    int tcp = !strcmp(argv[1], "tcp");
    modbus_t *bus = tcp ? modbus_new_tcp("127.0.0.1", atoi(argv[2])) : modbus_new_rtu(argv[2], 19200, 'N', 8, 1);
    struct pollfd watched[SLOTS];
    for (int slot = 0; slot < SLOTS; slot++) watched[slot] = (struct pollfd){slot == INPUT ? 0 : -1, POLLIN, 0};
    if (tcp ? (watched[LISTENER].fd = modbus_tcp_listen(bus, SLOTS)) < 0
            : modbus_set_slave(bus, 1) || modbus_connect(bus)) {
        perror(argv[2]);
        return 1;
    }
    if (!tcp) watched[FIRST_CLIENT].fd = modbus_get_socket(bus);
    signal(SIGPIPE, SIG_IGN);
    setvbuf(stdout, NULL, _IOLBF, 0);
    puts("ok");
    while (poll(watched, SLOTS, -1) > 0) {
        if (watched[INPUT].revents && !set_values()) break;
        for (int slot = FIRST_CLIENT; slot < SLOTS; slot++) {
            if (!watched[slot].revents) continue;
            modbus_set_socket(bus, watched[slot].fd);
            if (answer(bus) < 0 && (tcp || watched[slot].revents & (POLLHUP | POLLERR))) {
                close(watched[slot].fd);
                watched[slot].fd = -1;
            }
        }
        if (watched[LISTENER].revents) {
            int client = modbus_tcp_accept(bus, &watched[LISTENER].fd), slot = FIRST_CLIENT;
            while (slot < SLOTS && watched[slot].fd >= 0) slot++;
            if (slot < SLOTS) watched[slot].fd = client;
            else close(client);
        }
    }
    return 0;
}
